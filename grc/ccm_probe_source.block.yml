id: ccm_probe_source
label: CCM Calibration Probe
category: '[CCM]'
flags: [python]

parameters:
- id: channels
  label: Channels
  dtype: int
  default: link.antennas
- id: amplitude
  label: Amplitude
  dtype: real
  default: '0.2'
  hide: part

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ channels }

asserts:
- ${ channels >= 1 }
- ${ 0 < amplitude <= 0.35 }

templates:
  imports: from gr_ccm import radio as ccm_radio
  make: ccm_radio.probe_source(${channels}, ${amplitude})

documentation: |-
  The calibration signal, without end. Each channel sounds its own share of the band.

file_format: 1
