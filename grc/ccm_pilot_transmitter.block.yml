id: ccm_pilot_transmitter
label: CCM Pilot Transmitter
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
  One user's uplink frames: its pilot in its slot, and silence in the
  others.

  Frame Format: the CCM Frame Format of this chain.
  User: its number, from 0.
  Frames: how many pilots to send; 0 for no end.
  Timing: with a radio, one pilot for each frame of the base station's
      beacon; in a simulation, free-running.

  Input beacon: the frames of a downlink Frame Sync.
  Input schedule: the Base Station's schedule and timing. With fixed pilots
      it may stay open.
  Output out: uplink frames.

file_format: 1
