id: ccm_recording_receiver
label: CCM Recording Receiver
category: '[CCM]/Radio'
flags: [python]

parameters:
- id: recording
  label: File
  dtype: file_open
  default: capture.sigmf-meta
- id: frame_format
  label: Frame Format
  dtype: raw
  default: frame_format
  hide: part
- id: path
  label: Calibration File
  dtype: file_open
  default: ''

outputs:
- label: frames
  domain: stream
  dtype: complex
  vlen: ${ frame_format.link.antennas }
- id: health
  domain: message
  optional: true

asserts:
- ${ bool(recording) }
- "${ frame_format.scheduling != 'lockstep'  # radios need Live or Fixed scheduling }"

templates:
  imports: from gr_ccm import radio as ccm_radio
  make: ccm_radio.recording_receiver(${recording}, ${frame_format}, ${path})

documentation: |-
  A recording of all antennas, calibrated and cut into frames, as a USRP
  Receiver gives them.

  File: a SigMF recording, collection or archive.
  Frame Format: the CCM Frame Format of this chain.
  Calibration File: of the receive chains; empty takes them as ideal.

  Output frames: one for each period, as vectors over the antennas.
  Output health: the present fault and warning, whenever either changes.

file_format: 1
