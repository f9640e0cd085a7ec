id: ccm_message_sender
label: CCM Message Sender
category: '[CCM]/Radio'
flags: [python]

parameters:
- id: address
  label: Address
  dtype: string
  default: 127.0.0.1:5571

inputs:
- id: in
  domain: message

asserts:
- ${ ccm_radio.network.endpoint(address) }

templates:
  imports: from gr_ccm import radio as ccm_radio
  make: ccm_radio.message_sender(${address})

documentation: |-
  Sends feedback, schedules or frames to other hosts over ZMQ. Nothing is
  encrypted or authenticated.

  Address: that it listens on; a port alone means this machine only.

  Input in: the messages to send.

file_format: 1
