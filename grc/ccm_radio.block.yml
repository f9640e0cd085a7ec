id: ccm_radio
label: CCM Radio
category: '[CCM]/Radio'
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
  imports: |-
    from gr_ccm import radio as ccm_radio
    from gr_ccm import companion as ccm_companion
  var_make: self.${id} = ${id} = ccm_radio.Radio(${args}, ${channels}, '${profile}', ${sample_rate_hz},
    '${clock_source}', '${time_source}', ${rx_gain_db}, ${tx_gain_db}, ${rx_antenna}, ${tx_antenna},
    ${subdev}, ${amplitude})

documentation: |-
  One or several USRPs that act as one.

  Device Arguments: UHD's, as a string; type=ccm_sim is the virtual USRP.
      Give a list for devices that UHD cannot open together.
  Channels: one for each antenna.
  Profile: the kind of USRP, which sets its clocks and how its oscillators
      are shared.
  Sample Rate: one that the device can make.
  Clock Source: of the 10 MHz reference. Several devices need an external
      one.
  Time Source: of the pulse per second. Several devices need an external
      one.
  RX Gain: of every receive channel.
  TX Gain: of every transmit channel. Nothing transmits while it is None.
  RX Antenna: a connector's name, or several with commas; empty leaves the
      profile's.
  TX Antenna: the same, to transmit on.
  Subdev Spec: UHD's; empty leaves the profile's.
  Amplitude: as a share of full scale.

file_format: 1
