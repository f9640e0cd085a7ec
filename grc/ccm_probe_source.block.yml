id: ccm_probe_source
label: CCM Calibration Probe
category: '[CCM]/Calibration'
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
  multiplicity: ${ ccm_companion.port_count(channels) }

asserts:
- ${ channels >= 1 }
- ${ 0 < amplitude <= 0.35 }

templates:
  imports: |-
    from gr_ccm import radio as ccm_radio
    from gr_ccm import companion as ccm_companion
  make: ccm_radio.probe_source(${channels}, ${amplitude})

documentation: |-
  The calibration signal, without end. Each channel sounds its own share of
  the band.

  Channels: 1 for a reference, or one for each antenna.
  Amplitude: as a share of full scale.

  Output out: each channel's samples.

file_format: 1
