id: ccm_calibration
label: CCM Calibration
category: '[CCM]/Calibration'
flags: [python]

parameters:
- id: path
  label: Calibration File
  dtype: file_open
  default: ''
- id: channels
  label: Channels
  dtype: int
  default: link.antennas
- id: carrier_hz
  label: Carrier (Hz)
  dtype: real
  default: link.uplink_hz
  hide: part
- id: sample_rate_hz
  label: Sample Rate (Hz)
  dtype: real
  default: frame_format.sample_rate_hz
  hide: part
- id: full_scale
  label: Full Scale
  dtype: real
  default: '1'
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ ccm_companion.port_count(channels) }

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ ccm_companion.port_count(channels) }

asserts:
- ${ channels >= 1 }
- ${ full_scale > 0 }

templates:
  imports: |-
    from gr_ccm import radio as ccm_radio
    from gr_ccm import companion as ccm_companion
  make: ccm_radio.calibration_block(${path}, ${channels}, ${carrier_hz}, ${sample_rate_hz}, ${full_scale})
  callbacks:
  - set_responses(ccm_radio.responses(${path}, 'receive', ${channels}, ${carrier_hz}, ${sample_rate_hz}))

documentation: |-
  Undoes each receive chain's gain, phase and delay, and marks clipped
  samples.

  Calibration File: one for another carrier, sample rate or number of
      channels is refused. Empty takes the chains as ideal.
  Channels: one for each antenna.
  Carrier: the frequency that the radio is tuned to.
  Sample Rate: that of the radio.
  Full Scale: the value at which the converter clips.

  Input in: each channel's samples.
  Output out: the same, corrected.

file_format: 1
