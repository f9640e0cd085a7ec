id: ccm_frame_joiner
label: CCM Frame Joiner
category: '[CCM]/Radio'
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
  multiplicity: ${ ccm_companion.port_count(antennas and len(antennas)) }

outputs:
- label: ls
  domain: stream
  dtype: complex
  vlen: ${ link.users * link.antennas }

asserts:
- ${ sum(antennas) == link.antennas }

templates:
  imports: |-
    from gr_ccm import blocks as ccm_blocks
    from gr_ccm import companion as ccm_companion
  make: ccm_blocks.frame_joiner(${link}, ${antennas}, ${timeout_s})

documentation: |-
  Joins the estimates of several front ends by frame number.

  Link: the CCM Link of this chain.
  Antennas: how many each front end has, in the array's order.
  Time-out: after it, a frame that one of them lacks is flagged.

  Input in: the messages of each one's Frame Sender.
  Output ls: least-squares (LS) estimates, [user][antenna][subcarrier].

file_format: 1
