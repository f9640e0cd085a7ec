id: ccm_calibration
label: CCM Calibration
category: '[CCM]'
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
  multiplicity: ${ channels }

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ channels }

asserts:
- ${ channels >= 1 }
- ${ full_scale > 0 }

templates:
  imports: from gr_ccm import radio as ccm_radio
  make: ccm_radio.calibration_block(${path}, ${channels}, ${carrier_hz}, ${sample_rate_hz}, ${full_scale})
  callbacks:
  - set_responses(ccm_radio.responses(${path}, 'receive', ${channels}, ${carrier_hz}, ${sample_rate_hz}))

documentation: |-
  Undoes each receive chain's gain, phase and delay, and marks clipped samples. A file for
  another carrier, sample rate or number of channels is refused. With no file the chains are
  taken as ideal.

file_format: 1
