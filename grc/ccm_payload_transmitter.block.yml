id: ccm_payload_transmitter
label: CCM Payload Transmitter
category: '[CCM]'
flags: [python]

parameters:
- id: frame_format
  label: Frame Format
  dtype: raw
  default: frame_format
  hide: part
- id: user
  label: User
  dtype: int
  default: '0'

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ frame_format.payload }

templates:
  imports: from gr_ccm import blocks as ccm_blocks
  make: ccm_blocks.payload_transmitter(${frame_format}, ccm_blocks.constellation(${frame_format}.payload),
    ${user})

documentation: |-
  Puts the test data of a User into its frames. The Frame Format must have a payload.

  In: uplink frames, from the User Terminal. Out: the same, with data.

file_format: 1
