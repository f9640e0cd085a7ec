id: ccm_payload_transmitter
label: CCM Payload Transmitter
category: '[CCM]/Data'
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
  Puts a user's test data into its frames. The frame format must have a
  payload.

  Frame Format: the CCM Frame Format of this chain.
  User: its number, from 0.

  Input in: uplink frames, from the User Terminal.
  Output out: the same frames, with data.

file_format: 1
