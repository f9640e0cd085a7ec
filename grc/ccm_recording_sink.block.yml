id: ccm_recording_sink
label: CCM Recording Sink
category: '[CCM]'
flags: [python]

parameters:
- id: path
  label: File
  dtype: file_save
  default: capture.sigmf-meta
- id: channels
  label: Channels
  dtype: int
  default: link.antennas
- id: carrier_hz
  label: Carrier (Hz)
  dtype: real
  default: link.uplink_hz
- id: sample_rate_hz
  label: Sample Rate (Hz)
  dtype: real
  default: frame_format.sample_rate_hz
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ channels }

asserts:
- ${ bool(path) }
- ${ channels >= 1 }

templates:
  imports: from gr_ccm import radio as ccm_radio
  make: ccm_radio.recording_sink(${path}, ${channels}, ${sample_rate_hz}, ${carrier_hz})

documentation: |-
  Writes all channels to one SigMF recording, with the radio's time after every gap. A recording
  that is cut short still opens.

file_format: 1
