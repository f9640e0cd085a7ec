id: ccm_calibrator
label: CCM Calibrator
category: '[CCM]/Calibration'
flags: [python]

parameters:
- id: array
  label: Array
  dtype: raw
  default: array
- id: direction
  label: Direction
  dtype: enum
  default: receive
  options: [receive, transmit]
  option_labels: [Receive, Transmit]
- id: carrier_hz
  label: Carrier (Hz)
  dtype: real
  default: link.uplink_hz
- id: sample_rate_hz
  label: Sample Rate (Hz)
  dtype: real
  default: frame_format.sample_rate_hz
  hide: part
- id: azimuth_deg
  label: Azimuth (deg)
  dtype: raw
  default: None
- id: path
  label: Calibration File
  dtype: file_save
  default: receive.json

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ ccm_companion.port_count(array and array.antennas) if direction == 'receive' else 1 }

asserts:
- ${ bool(path) }

templates:
  imports: |-
    from gr_ccm import radio as ccm_radio
    from gr_ccm import companion as ccm_companion
  make: ccm_radio.calibrator(${array}, '${direction}', ${carrier_hz}, ${sample_rate_hz}, ${azimuth_deg},
    ${path})

documentation: |-
  Measures a calibration once, and writes its file.

  Array: a CCM Array.
  Direction: which of the array's chains are measured.
  Carrier: the frequency that the radio is tuned to.
  Sample Rate: that of the radio.
  Azimuth: of the reference; None for a splitter.
  Calibration File: where it goes.

  Input in: for Receive the array's channels, which hear the Calibration
      Probe or a carrier, or through a splitter any signal. For Transmit a
      reference receiver, which hears the array's Calibration Probe.

file_format: 1
