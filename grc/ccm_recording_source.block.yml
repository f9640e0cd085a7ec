id: ccm_recording_source
label: CCM Recording Source
category: '[CCM]'
flags: [python]

parameters:
- id: path
  label: File
  dtype: file_open
  default: capture.sigmf-meta
- id: channels
  label: Channels
  dtype: int
  default: link.antennas

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ channels }

asserts:
- ${ bool(path) }
- ${ channels >= 1 }

templates:
  imports: from gr_ccm import radio as ccm_radio
  make: ccm_radio.recording_source(${path})

documentation: |-
  Replays a SigMF recording, collection or archive, with rx_time tags as the radio gave them.

file_format: 1
