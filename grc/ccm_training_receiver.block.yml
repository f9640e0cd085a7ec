id: ccm_training_receiver
label: CCM Training Receiver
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
- id: feedback
  domain: message

asserts:
- ${ 0 <= user < frame_format.link.users }
- ${ feedback_bits == 0 or 2 <= feedback_bits <= 8 }

templates:
  imports: from gr_ccm import blocks as ccm_blocks
  make: ccm_blocks.training_receiver(${frame_format}, ${user}, ${feedback_bits})
  callbacks:
  - set_bits(${feedback_bits})

documentation: |-
  Measures one user's training slots and their noise, once in each frame.

  Frame Format: the CCM Frame Format of this chain.
  User: its number, from 0.
  Feedback Bits: per real part, from 2 to 8; 0 for no quantisation.

  Input in: the training frames that this user hears.
  Input schedule: which pilot each user has in a frame. With fixed pilots it
      may stay open.
  Output feedback: what a user heard of the training beams.

file_format: 1
