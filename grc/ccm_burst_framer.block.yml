id: ccm_burst_framer
label: CCM Burst Framer
category: '[CCM]'
flags: [python]

parameters:
- id: frame_format
  label: Frame Format
  dtype: raw
  default: frame_format
  hide: part
- id: downlink
  label: Direction
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: [Downlink, Uplink]
- id: path
  label: Calibration File
  dtype: file_open
  default: ''
  hide: ${ 'none' if downlink else 'all' }
- id: amplitude
  label: Amplitude
  dtype: real
  default: '0.25'
  hide: part
- id: start_time_s
  label: Start Time (s)
  dtype: real
  default: '1'
  hide: ${ 'all' if downlink else 'part' }

inputs:
- label: frames
  domain: stream
  dtype: complex
  vlen: ${ frame_format.link.antennas if downlink else 1 }

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ frame_format.link.antennas if downlink else 1 }

asserts:
- ${ 0 <= amplitude <= 0.7 }
- ${ frame_format.check_period(downlink) is None }

templates:
  imports: from gr_ccm import radio as ccm_radio
  make: ccm_radio.framer_block(${frame_format}, ${downlink}, ${path} if ${downlink} else None, ${amplitude},
    ${start_time_s})
  callbacks:
  - set_amplitude(${amplitude})

documentation: |-
  Makes timed bursts for a USRP: the base station's beacon and training (downlink), or a user's
  pilot (uplink).

  Calibration File: of the transmit chains. Start Time: when a user who follows no beacon
  begins.

file_format: 1
