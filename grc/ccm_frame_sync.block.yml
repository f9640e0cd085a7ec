id: ccm_frame_sync
label: CCM Frame Sync
category: '[CCM]'
flags: [python]

parameters:
- id: frame_format
  label: Frame Format
  dtype: raw
  default: frame_format
  hide: part
- id: downlink
  label: Direction
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: [Downlink, Uplink]

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ 1 if downlink else frame_format.link.antennas }

outputs:
- label: frames
  domain: stream
  dtype: complex
  vlen: ${ 1 if downlink else frame_format.link.antennas }
- id: health
  domain: message
  optional: true

asserts:
- ${ frame_format.scheduling != 'lockstep' }
- ${ frame_format.check_period(downlink) is None }

templates:
  imports: from gr_ccm import blocks as ccm_blocks
  make: ccm_blocks.frame_sync(${frame_format}, [True] if ${downlink} else ${frame_format}.link.array.active.tolist(),
    ${downlink})

documentation: |-
  Finds one burst per period, with its timing and carrier offset: the users' at the base station
  (uplink), or the beacon at a user (downlink).

  A frame that was missed, cut by an overflow, clipped or mirrored comes out as zeros, with the
  cause in its tag.

file_format: 1
