id: ccm_message_receiver
label: CCM Message Receiver
category: '[CCM]/Radio'
flags: [python]

parameters:
- id: address
  label: Address
  dtype: string
  default: 127.0.0.1:5571

outputs:
- id: out
  domain: message

asserts:
- ${ ccm_radio.network.endpoint(address) }

templates:
  imports: from gr_ccm import radio as ccm_radio
  make: ccm_radio.message_receiver(${address})

documentation: |-
  Connects to a Message Sender, and again whenever that comes back.
  Malformed messages are dropped; malformed() counts them.

  Address: the sender's host and port.

  Output out: the messages that have come.

file_format: 1
