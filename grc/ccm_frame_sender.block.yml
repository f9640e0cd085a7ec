id: ccm_frame_sender
label: CCM Frame Sender
category: '[CCM]/Radio'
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
  Turns a front end's narrowband estimates into messages for a Frame Joiner
  on another host.

  Link: one with this front end's antennas alone.

  Input ls: least-squares (LS) estimates, [user][antenna][subcarrier].
  Output frames: a message for each frame.

file_format: 1
