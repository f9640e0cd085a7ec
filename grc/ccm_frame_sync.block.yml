id: ccm_frame_sync
label: CCM Frame Sync
category: '[CCM]/Radio Channels'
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
  multiplicity: ${ 1 if downlink else ccm_companion.port_count(frame_format and frame_format.link.antennas) }

outputs:
- label: frames
  domain: stream
  dtype: complex
  vlen: ${ 1 if downlink else frame_format.link.antennas }
- id: health
  domain: message
  optional: true

asserts:
- "${ frame_format.scheduling != 'lockstep'  # radios need Live or Fixed scheduling }"
- ${ frame_format.check_period(downlink) is None }

templates:
  imports: |-
    from gr_ccm import blocks as ccm_blocks
    from gr_ccm import companion as ccm_companion
  make: ccm_blocks.frame_sync(${frame_format}, [True] if ${downlink} else ${frame_format}.link.array.active.tolist(),
    ${downlink})

documentation: |-
  Finds one burst in each period, with its timing and carrier offset. A
  frame that was missed, cut by an overflow, clipped or mirrored is zero,
  with the cause in its tag.

  Frame Format: the CCM Frame Format of this chain.
  Direction: the users' bursts at the base station (uplink), or the beacon
      at a user.

  Input in: each channel's samples.
  Output frames: one for each period, as vectors over the antennas.
  Output health: the present fault and warning, whenever either changes.

file_format: 1
