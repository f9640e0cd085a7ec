id: ccm_simulated_channel
label: CCM Simulated Channel
category: '[CCM]'
flags: [python]

parameters:
- id: scenario
  label: Scenario
  dtype: raw
  default: scenario
  hide: part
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
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '10'
- id: spread_factor
  label: Spread Factor
  dtype: real
  default: '1'
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ scenario.array.antennas if downlink else 1 }
  multiplicity: ${ 1 if downlink else len(scenario.users) }

outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: ${ 1 if downlink else scenario.array.antennas }
  multiplicity: ${ len(scenario.users) if downlink else 1 }
- label: truth
  domain: stream
  dtype: complex
  vlen: ${ scenario.array.antennas }
  optional: true

asserts:
- ${ spread_factor >= 0 }
- ${ len(scenario.users) == frame_format.link.users }

templates:
  imports: from gr_ccm import blocks as ccm_blocks
  make: |-
    ccm_blocks.simulated_channel(${scenario}, ${frame_format}, ${downlink}, ${snr_db})
    self.${id}.set_spread_factor(${spread_factor})
  callbacks:
  - set_snr_db(${snr_db})
  - set_spread_factor(${spread_factor})

documentation: |-
  One direction of the scenario's channel, on IQ samples: a port per user on one side, antenna
  vectors on the other.

  SNR is per antenna after despreading, so the NMSE of LS is about its negative. Spread Factor
  scales every cluster's width. The truth is for the NMSE Probe only.

file_format: 1
