id: ccm_frame_sender
label: CCM Frame Sender
category: '[CCM]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part

inputs:
- label: ls
  domain: stream
  dtype: complex
  vlen: ${ link.users * link.antennas }

outputs:
- id: frames
  domain: message

templates:
  imports: from gr_ccm import blocks as ccm_blocks
  make: ccm_blocks.frame_sender(${link})

documentation: |-
  Turns a front end's narrowband LS estimates into messages for a Frame Joiner on another host.
  Its link has the front end's antennas only.

file_format: 1
