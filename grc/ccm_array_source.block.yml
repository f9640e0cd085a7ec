id: ccm_array_source
label: CCM USRP Array Source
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
  default: link.uplink_hz
- id: unix_time
  label: Time
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: [From the host, From zero]
  hide: part

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ ccm_companion.port_count(radio and radio.channels) }

asserts:
- ${ carrier_hz > 0 }

templates:
  imports: |-
    from gr_ccm import radio as ccm_radio
    from gr_ccm import companion as ccm_companion
  make: ccm_radio.array_source(${radio}, ${carrier_hz}, ${unix_time})
  callbacks:
  - set_gain_db(${radio}.rx_gain_db)

documentation: |-
  Opens a radio coherently: shared clock, pulse per second and oscillators,
  timed tuning, and checks of the locks.

  Radio: a CCM Radio.
  Carrier: the frequency that the radio is tuned to.
  Time: it sets the radio's to 0, or to the host's for front ends on several
      hosts.

  Output out: each channel's samples, with rx_time tags.

file_format: 1
