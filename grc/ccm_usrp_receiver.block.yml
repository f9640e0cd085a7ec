id: ccm_usrp_receiver
label: CCM USRP Receiver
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
  default: 'False'
  options: ['True', 'False']
  option_labels: [Downlink, Uplink]
- id: path
  label: Calibration File
  dtype: file_open
  default: ''

outputs:
- label: frames
  domain: stream
  dtype: complex
  vlen: ${ 1 if downlink else frame_format.link.antennas }
- id: health
  domain: message
  optional: true

asserts:
- "${ radio.channels == (1 if downlink else frame_format.link.antennas)  # the radio needs a channel for each antenna }"
- "${ frame_format.scheduling != 'lockstep'  # radios need Live or Fixed scheduling }"
- "${ frame_format.check_period(downlink) is None  # the period must hold the burst }"

templates:
  imports: from gr_ccm import radio as ccm_radio
  make: ccm_radio.usrp_receiver(${radio}, ${frame_format}, ${downlink}, ${path})

documentation: |-
  A radio's channels, opened coherently, calibrated and cut into frames, for
  any number of antennas. A frame that was missed or spoiled is zero, with
  the cause in its tag.

  Radio: a CCM Radio.
  Frame Format: the CCM Frame Format of this chain.
  Direction: the users' bursts at the base station (uplink), or the beacon
      at a user.
  Calibration File: of the receive chains; empty takes them as ideal.

  Output frames: one for each period, as vectors over the antennas.
  Output health: the present fault and warning, whenever either changes.

file_format: 1
