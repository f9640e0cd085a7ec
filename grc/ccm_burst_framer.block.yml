id: ccm_burst_framer
label: CCM Burst Framer
category: '[CCM]/Radio Channels'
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
  multiplicity: ${ ccm_companion.port_count(frame_format and frame_format.link.antennas) if downlink else 1 }

asserts:
- ${ 0 <= amplitude <= 0.7 }
- ${ frame_format.check_period(downlink) is None }

templates:
  imports: |-
    from gr_ccm import radio as ccm_radio
    from gr_ccm import companion as ccm_companion
  make: ccm_radio.framer_block(${frame_format}, ${downlink}, ${path} if ${downlink} else None, ${amplitude},
    ${start_time_s})
  callbacks:
  - set_amplitude(${amplitude})

documentation: |-
  Makes timed bursts for a USRP.

  Frame Format: the CCM Frame Format of this chain.
  Direction: the base station's beacon and training (downlink), or a user's
      pilots.
  Calibration File: of the transmit chains; empty takes them as ideal.
  Amplitude: as a share of full scale.
  Start Time: when a user who follows no beacon begins.

  Input frames: from the Base Station's training port, or from a User
      Terminal.
  Output out: each channel's bursts, with their time tags.

file_format: 1
