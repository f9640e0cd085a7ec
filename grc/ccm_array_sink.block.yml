id: ccm_array_sink
label: CCM USRP Array Sink
category: '[CCM]/Radio Channels'
flags: [python, throttle]

parameters:
- id: radio
  label: Radio
  dtype: raw
  default: radio
- id: carrier_hz
  label: Carrier (Hz)
  dtype: real
  default: link.downlink_hz or link.uplink_hz
- id: set_clock
  label: Set Clock
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ ccm_companion.port_count(radio and radio.channels) }

asserts:
- ${ carrier_hz > 0 }
- ${ radio.tx_gain_db is not None }
- ${ radio.traits.transmits }

templates:
  imports: |-
    from gr_ccm import radio as ccm_radio
    from gr_ccm import companion as ccm_companion
  make: ccm_radio.array_sink(${radio}, ${carrier_hz}, ${set_clock})
  callbacks:
  - set_gain_db(${radio}.require_transmitter())

documentation: |-
  Transmits on all channels of a radio, which must have a TX gain.

  Radio: a CCM Radio.
  Carrier: the frequency that the radio is tuned to.
  Set Clock: only if the radio has no Array Source, which would set it.

  Input in: each channel's samples.

file_format: 1
