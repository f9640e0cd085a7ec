id: ccm_user_terminal
label: CCM User Terminal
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
- id: follows_beacon
  label: Timing
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: [From the beacon, Free-running]
- id: frames
  label: Frames
  dtype: int
  default: '0'
  hide: part
- id: feedback_bits
  label: Feedback Bits
  dtype: int
  default: '0'
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
- id: schedule
  domain: message
  optional: ${ frame_format.scheduling == 'fixed' }
  hide: ${ frame_format.scheduling == 'fixed' and not (follows_beacon and frame_format.pilots > 1) }

outputs:
- label: pilots
  domain: stream
  dtype: complex
- id: feedback
  domain: message
  optional: true

asserts:
- ${ 0 <= user < frame_format.link.users }
- ${ feedback_bits == 0 or 2 <= feedback_bits <= 8 }

templates:
  imports: from gr_ccm import blocks as ccm_blocks
  make: ccm_blocks.user_terminal(${frame_format}, ${user}, frames=${frames}, follows_beacon=${follows_beacon},
    feedback_bits=${feedback_bits})
  callbacks:
  - receiver.set_bits(${feedback_bits})

documentation: |-
  One user: it sends its pilot and answers the training.

  Frames: how many pilots to send; 0 for no end. With a radio, put a downlink Frame Sync before
  it and take the timing from the beacon. The schedule port also takes the Base Station's timing.

file_format: 1
