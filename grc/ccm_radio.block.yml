id: ccm_radio
label: CCM Radio
category: '[CCM]'
flags: [python, show_id]

parameters:
- id: args
  label: Device Arguments
  dtype: raw
  default: '''type=ccm_sim,channels=8'''
- id: channels
  label: Channels
  dtype: int
  default: link.antennas
- id: profile
  label: Profile
  dtype: enum
  default: generic
  options: [generic, b210, x310-ubx, x310-twinrx, n310, n320, x410]
  option_labels: [Generic, B210, X310 + UBX, X310 + TwinRX, N310, N320/N321, X410]
- id: sample_rate_hz
  label: Sample Rate (Hz)
  dtype: real
  default: frame_format.sample_rate_hz
  hide: part
- id: clock_source
  label: Clock Source
  dtype: enum
  default: internal
  options: [internal, external, gpsdo]
  option_labels: [Internal, External, GPSDO]
  hide: part
- id: time_source
  label: Time Source
  dtype: enum
  default: internal
  options: [internal, external, gpsdo]
  option_labels: [Internal, External, GPSDO]
  hide: part
- id: rx_gain_db
  label: RX Gain (dB)
  dtype: real
  default: '30'
- id: tx_gain_db
  label: TX Gain (dB)
  dtype: raw
  default: None
- id: rx_antenna
  label: RX Antenna
  dtype: string
  default: ''
  hide: part
- id: tx_antenna
  label: TX Antenna
  dtype: string
  default: ''
  hide: part
- id: subdev
  label: Subdev Spec
  dtype: string
  default: ''
  hide: part
- id: amplitude
  label: Amplitude
  dtype: real
  default: '0.25'
  hide: part

value: ${ ccm_radio.Radio(args, channels, profile, sample_rate_hz, clock_source, time_source, rx_gain_db,
  tx_gain_db, rx_antenna, tx_antenna, subdev, amplitude) }

asserts:
- ${ bool(args) }
- ${ 0 < amplitude <= 0.7 }

templates:
  imports: from gr_ccm import radio as ccm_radio
  var_make: self.${id} = ${id} = ccm_radio.Radio(${args}, ${channels}, '${profile}', ${sample_rate_hz},
    '${clock_source}', '${time_source}', ${rx_gain_db}, ${tx_gain_db}, ${rx_antenna}, ${tx_antenna},
    ${subdev}, ${amplitude})

documentation: |-
  One or several USRPs that act as one.

  Device Arguments: UHD's, as a string; type=ccm_sim is the virtual USRP. Give a list for
  devices that UHD cannot open together. Several devices need an external clock and PPS.

  Nothing transmits while TX Gain is None. Amplitude is a share of full scale.

file_format: 1
