id: ccm_user_terminal
label: CCM User Terminal
category: '[CCM]/Link'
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

  Frame Format: the CCM Frame Format of this chain.
  User: its number, from 0.
  Timing: with a radio, one pilot for each frame of the base station's
      beacon; in a simulation, free-running.
  Frames: how many pilots to send; 0 for no end.
  Feedback Bits: per real part, from 2 to 8; 0 for no quantisation.

  Input in: downlink frames.
  Input schedule: the Base Station's schedule and timing. With fixed pilots
      it may stay open.
  Output pilots: its uplink frames.
  Output feedback: what a user heard of the training beams.

file_format: 1
