id: ccm_wideband_beamformer
label: CCM Wideband Beamformer
category: '[CCM]/Stages'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: frame_format
  label: Frame Format
  dtype: raw
  default: frame_format
  hide: part

inputs:
- label: pas
  domain: stream
  dtype: float
  vlen: ${ link.rows * link.cells }
- label: delays
  domain: stream
  dtype: float
  vlen: ${ link.rows }

outputs:
- label: beams
  domain: stream
  dtype: complex
  vlen: ${ link.users * frame_format.trained_beams * link.antennas * frame_format.downlink_values }
- label: eig
  domain: stream
  dtype: float
  vlen: ${ link.users * frame_format.trained_beams }
  optional: true

asserts:
- ${ frame_format.wideband_beams > 0 }

templates:
  imports: from gr_ccm import blocks as ccm_blocks
  make: ccm_blocks.wideband_beamformer(${link}, ${frame_format})

documentation: |-
  Training beams in angle and delay together, so that a few numbers of
  feedback give every subcarrier. The frame format says how many.

  Link: the CCM Link of this chain.
  Frame Format: the CCM Frame Format of this chain.

  Input pas: the power angular spectrum (PAS) of each user or path, in the
      link's cells.
  Input delays: of each path, in periods of 1 / subcarrier spacing; NaN
      where there is none.
  Output beams: [user][beam][antenna][subcarrier], orthonormal and strongest
      first.
  Output eig: the power that each beam is expected to capture, [user][beam].

file_format: 1
