id: ccm_frame_joiner
label: CCM Frame Joiner
category: '[CCM]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: antennas
  label: Antennas
  dtype: int_vector
  default: '[4, 4]'
- id: timeout_s
  label: Time-out (s)
  dtype: real
  default: '0.5'
  hide: part

inputs:
- id: in
  domain: message
  multiplicity: ${ len(antennas) }

outputs:
- label: ls
  domain: stream
  dtype: complex
  vlen: ${ link.users * link.antennas }

asserts:
- ${ sum(antennas) == link.antennas }

templates:
  imports: from gr_ccm import blocks as ccm_blocks
  make: ccm_blocks.frame_joiner(${link}, ${antennas}, ${timeout_s})

documentation: |-
  Joins the LS estimates of several front ends by frame number. Antennas: how many each has, in
  array order. A frame that one of them lacks after the time-out is flagged.

file_format: 1
