id: ccm_array_source
label: CCM USRP Array Source
category: '[CCM]'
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
  multiplicity: ${ radio.channels }

asserts:
- ${ carrier_hz > 0 }

templates:
  imports: from gr_ccm import radio as ccm_radio
  make: ccm_radio.array_source(${radio}, ${carrier_hz}, ${unix_time})
  callbacks:
  - set_gain_db(${radio}.rx_gain_db)

documentation: |-
  Opens the radio coherently: shared clock and PPS, LO sharing, timed tuning, and lock checks.
  It sets the radio's time to 0, or to the host's for front ends on several hosts.

file_format: 1
