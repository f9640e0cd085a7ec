id: ccm_simulated_channel
label: CCM Simulated Channel
category: '[CCM]/Simulation'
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
  multiplicity: ${ 1 if downlink else ccm_companion.port_count(scenario and len(scenario.users)) }

outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: ${ 1 if downlink else scenario.array.antennas }
  multiplicity: ${ ccm_companion.port_count(scenario and len(scenario.users)) if downlink else 1 }
- label: truth
  domain: stream
  dtype: complex
  vlen: ${ scenario.array.antennas }
  optional: true

asserts:
- "${ frame_format.scheduling != 'live'  # a simulation has no clock: choose Lockstep or Fixed scheduling }"
- ${ spread_factor >= 0 }
- ${ len(scenario.users) == frame_format.link.users }

templates:
  imports: |-
    from gr_ccm import blocks as ccm_blocks
    from gr_ccm import companion as ccm_companion
  make: |-
    ccm_blocks.simulated_channel(${scenario}, ${frame_format}, ${downlink}, ${snr_db})
    self.${id}.set_spread_factor(${spread_factor})
  callbacks:
  - set_snr_db(${snr_db})
  - set_spread_factor(${spread_factor})

documentation: |-
  One direction of the scenario's channel, on IQ samples.

  Scenario: a CCM Scenario.
  Frame Format: the CCM Frame Format of this chain.
  Direction: from the users to the array, or back.
  SNR: per antenna after despreading, so that the NMSE of least squares is
      about its negative.
  Spread Factor: scales every cluster's width.

  Input in: frames: a port for each user in the uplink, vectors over the
      antennas in the downlink.
  Output out: the frames as they are heard at the other end.
  Output truth: the true channels, for the NMSE Probe alone.

file_format: 1
