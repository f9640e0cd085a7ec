id: ccm_usrp_calibration
label: CCM USRP Calibration
category: '[CCM]/Calibration'
flags: [python]

parameters:
- id: radio
  label: Radio
  dtype: raw
  default: radio
- id: reference
  label: Reference
  dtype: raw
  default: reference
- id: frame_format
  label: Frame Format
  dtype: raw
  default: frame_format
  hide: part
- id: azimuth_deg
  label: Azimuth (deg)
  dtype: raw
  default: None
- id: receive_path
  label: Receive File
  dtype: file_save
  default: receive.json
- id: transmit_path
  label: Transmit File
  dtype: file_save
  default: transmit.json

asserts:
- "${ radio.channels == frame_format.link.antennas and reference.channels == 1  # the radio needs a channel for each antenna, and the reference one }"
- "${ None not in (radio.tx_gain_db, reference.tx_gain_db)  # both radios need a TX Gain }"

templates:
  imports: from gr_ccm import radio as ccm_radio
  make: |-
    ccm_radio.usrp_calibration(${radio}, ${reference}, ${frame_format}, ${azimuth_deg}, ${receive_path}, ${transmit_path})
    self.connect(self.${id})

documentation: |-
  Measures a radio's receive chains and then its transmit chains, in about
  four seconds, and writes both files. The console says when.

  Radio: a CCM Radio.
  Reference: a CCM Radio of one channel, which sends the probe and then
      hears the array's.
  Frame Format: the CCM Frame Format of this chain.
  Azimuth: of the reference, in plain sight; None if it is cabled through a
      splitter.
  Receive File: where the first calibration goes.
  Transmit File: where the second goes.

file_format: 1
