id: ccm_recording_source
label: CCM Recording Source
category: '[CCM]/Radio Channels'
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
  multiplicity: ${ ccm_companion.port_count(channels) }

asserts:
- ${ bool(path) }
- ${ channels >= 1 }

templates:
  imports: |-
    from gr_ccm import radio as ccm_radio
    from gr_ccm import companion as ccm_companion
  make: ccm_radio.recording_source(${path})

documentation: |-
  Replays a recording, with rx_time tags as the radio gave them.

  File: a SigMF recording, collection or archive.
  Channels: one for each antenna.

  Output out: each channel's samples.

file_format: 1
