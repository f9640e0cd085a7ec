id: ccm_pilot_transmitter
label: CCM Pilot Transmitter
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
- id: frames
  label: Frames
  dtype: int
  default: '0'
  hide: part
- id: follows_beacon
  label: Timing
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: [From the beacon, Free-running]

inputs:
- label: beacon
  domain: stream
  dtype: complex
  hide: ${ not follows_beacon }
- id: schedule
  domain: message
  optional: ${ frame_format.scheduling == 'fixed' }
  hide: ${ frame_format.scheduling == 'fixed' and not (follows_beacon and frame_format.pilots > 1) }

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ 0 <= user < frame_format.link.users }
- ${ frames >= 0 }

templates:
  imports: from gr_ccm import blocks as ccm_blocks
  make: ccm_blocks.pilot_transmitter(${frame_format}, ${user}, ${frames}, ${follows_beacon})

documentation: |-
  One user's uplink frames: its pilot in its slot, and silence in the others.

  Frames: how many to send; 0 for no end. With timing from the beacon it sends one pilot for
  each frame of a downlink Frame Sync.

file_format: 1
