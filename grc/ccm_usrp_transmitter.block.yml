id: ccm_usrp_transmitter
label: CCM USRP Transmitter
category: '[CCM]/Radio'
flags: [python]

parameters:
- id: radio
  label: Radio
  dtype: raw
  default: radio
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

inputs:
- label: frames
  domain: stream
  dtype: complex
  vlen: ${ frame_format.link.antennas if downlink else 1 }

asserts:
- "${ radio.channels == (frame_format.link.antennas if downlink else 1)  # the radio needs a channel for each antenna }"
- "${ radio.tx_gain_db is not None and radio.traits.transmits  # the radio needs a TX Gain, and a profile that transmits }"
- "${ frame_format.check_period(downlink) is None  # the period must hold the burst }"

templates:
  imports: from gr_ccm import radio as ccm_radio
  make: ccm_radio.usrp_transmitter(${radio}, ${frame_format}, ${downlink}, ${path})

documentation: |-
  Sends frames as timed bursts on all of a radio's channels. The same
  radio's USRP Receiver sets its time.

  Radio: a CCM Radio.
  Frame Format: the CCM Frame Format of this chain.
  Direction: the base station's beacon and training (downlink), or a user's
      pilots.
  Calibration File: of the transmit chains; empty takes them as ideal.

  Input frames: from the Base Station's training port, or from a User
      Terminal.

file_format: 1
