id: ccm_payload_receiver
label: CCM Payload Receiver
category: '[CCM]/Data'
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
- id: user
  label: User
  dtype: raw
  default: None
- id: method
  label: Method
  dtype: enum
  default: mmse
  options: [mmse, zf, mr]
  option_labels: [MMSE, ZF, MR]
  hide: ${ 'none' if user is None else 'all' }

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ link.antennas if user is None else 1 }
- label: est
  domain: stream
  dtype: complex
  vlen: ${ link.users * link.antennas }
  hide: ${ user is not None }
- id: gains
  domain: message
  optional: true
  hide: ${ user is not None }

outputs:
- label: symbols
  domain: stream
  dtype: complex
  vlen: ${ (link.users if user is None else 1) * frame_format.payload_symbols }
  optional: true
- label: scores
  domain: stream
  dtype: float
  vlen: ${ (link.users if user is None else 1) * 3 }
  optional: true

asserts:
- ${ frame_format.payload }

templates:
  imports: from gr_ccm import blocks as ccm_blocks
  make: ccm_blocks.payload_receiver(${link}, ${frame_format}, ccm_blocks.constellation(${frame_format}.payload),
    ${user}, '${method}')

documentation: |-
  Takes the test data out of frames, and counts its errors. Its method
  figures() gives the bit error rate, the error vector magnitude and the sum
  rate so far.

  Link: the CCM Link of this chain.
  Frame Format: the CCM Frame Format of this chain.
  User: its number, for downlink frames; None at the base station.
  Method: how the base station combines the antennas.

  Input in: the frames as they are heard.
  Input est: the Base Station's uplink estimates.
  Input gains: the receive chains' new gains, with the first frame that has
      them.
  Output symbols: the data symbols, [user][symbol].
  Output scores: each user's bit errors, error power, and signal over
      interference and noise.

file_format: 1
