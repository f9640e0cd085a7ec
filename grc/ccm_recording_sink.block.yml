id: ccm_recording_sink
label: CCM Recording Sink
category: '[CCM]/Radio Channels'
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
  multiplicity: ${ ccm_companion.port_count(channels) }

asserts:
- ${ bool(path) }
- ${ channels >= 1 }

templates:
  imports: |-
    from gr_ccm import radio as ccm_radio
    from gr_ccm import companion as ccm_companion
  make: ccm_radio.recording_sink(${path}, ${channels}, ${sample_rate_hz}, ${carrier_hz})

documentation: |-
  Writes all channels to one SigMF recording, with the radio's time after
  every gap. A recording that is cut short still opens.

  File: its name; the samples go beside it.
  Channels: one for each antenna.
  Carrier: the frequency that the radio is tuned to.
  Sample Rate: that of the radio.

  Input in: each channel's samples.

file_format: 1
