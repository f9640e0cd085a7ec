id: ccm_base_station
label: CCM Base Station
category: '[CCM]/Link'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: frame_format
  label: Frame Format
  dtype: raw
  default: frame_format
  hide: part
- id: downlink
  label: Downlink
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: lockstep
  label: Feedback
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: [Wait for it (simulation), Never wait (radios)]
  hide: ${ 'part' if downlink else 'all' }
- id: vector_input
  label: Antennas
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: [One vector, One port each]
  hide: part
- id: guard_bins
  label: Guard (bins)
  dtype: real
  default: '3'
  hide: part
- id: phase_tolerance_deg
  label: Phase Tolerance (deg)
  dtype: real
  default: '0'
  hide: part
- id: self_calibration
  label: Self-Calibration
  dtype: enum
  default: 'off'
  options: ['off', receive, both]
  option_labels: ['Off', Receive chains, Receive and transmit chains]
  hide: ${ 'part' if self_calibration == 'off' else 'none' }
- id: azimuths_deg
  label: Known Azimuths
  dtype: raw
  default: '{}'
  hide: ${ 'all' if self_calibration == 'off' else 'part' }

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ link.antennas if vector_input else 1 }
  multiplicity: ${ 1 if vector_input else ccm_companion.port_count(link and link.antennas) }
- id: feedback
  domain: message
  hide: ${ not downlink }
- id: users
  domain: message
  optional: true

outputs:
- label: uplink
  domain: stream
  dtype: complex
  vlen: ${ link.users * link.antennas * frame_format.values }
  optional: true
- label: pas
  domain: stream
  dtype: float
  vlen: ${ link.rows * link.cells }
  optional: true
- label: bearings
  domain: stream
  dtype: float
  vlen: ${ 8 * link.rows }
  optional: true
- label: ls
  domain: stream
  dtype: complex
  vlen: ${ link.users * link.antennas * frame_format.values }
  optional: true
- label: chains
  domain: stream
  dtype: float
  vlen: ${ 2 * link.antennas }
  optional: true
- label: training
  domain: stream
  dtype: complex
  vlen: ${ link.antennas }
  optional: true
  hide: ${ not downlink }
- label: downlink
  domain: stream
  dtype: complex
  vlen: ${ link.users * link.antennas * frame_format.downlink_values }
  optional: true
  hide: ${ not downlink }
- label: beams
  domain: stream
  dtype: complex
  vlen: ${ link.users * frame_format.trained_beams * link.antennas * frame_format.downlink_values }
  optional: true
  hide: ${ not downlink }
- label: eig
  domain: stream
  dtype: float
  vlen: ${ link.users * frame_format.trained_beams }
  optional: true
  hide: ${ not downlink }
- id: schedule
  domain: message
  optional: ${ frame_format.scheduling == 'fixed' }
- id: health
  domain: message
  optional: true
- id: timing
  domain: message
  optional: true
- id: estimates
  domain: message
  optional: true
  hide: ${ not downlink }
- id: gains
  domain: message
  optional: true
  hide: ${ self_calibration == 'off' }

asserts:
- ${ frame_format.link.users == link.users and frame_format.link.beams == link.beams }
- ${ 0 <= phase_tolerance_deg <= 180 }
- "${ downlink or self_calibration != 'both'  # transmit chains are learnt from the downlink }"

templates:
  imports: |-
    from gr_ccm import blocks as ccm_blocks
    from gr_ccm import companion as ccm_companion
  make: ccm_blocks.base_station(${link}, ${frame_format}, vector_input=${vector_input}, downlink=${downlink},
    lockstep=${lockstep}, guard_bins=${guard_bins}, phase_tolerance_deg=${phase_tolerance_deg}${
    '' if self_calibration == 'off' else ', calibrator=ccm_blocks.self_calibrator(%s, %s.values, %s),
    learn_transmit=%s' % (link, frame_format, azimuths_deg, self_calibration == 'both') })
  callbacks:
  - health.set_tolerance_deg(${phase_tolerance_deg})
  - set_guard_bins(${guard_bins})

documentation: |-
  From uplink frames to both channel estimates and the downlink training,
  with the scheduler if the frame format has one. Every output may stay
  open.

  Link: the CCM Link of this chain.
  Frame Format: the CCM Frame Format of this chain.
  Downlink: whether it trains the downlink too.
  Feedback: a simulation has no clock, so it waits for each frame's. A radio
      cannot wait.
  Antennas: all in one vector, or on a port each.
  Guard: the least gap between two users of one pilot, in the array's
      resolution.
  Phase Tolerance: frames are flagged while a chain's phase is off by more;
      25 suits radios, and 0 turns the check off.
  Self-Calibration: learns the chains from the users' pilots and feedback.
      The USRP Transmitter undoes the transmit chains with no further wire.
      Give it and the USRP Receiver no calibration file.
  Known Azimuths: degrees by user, as in {0: 20}, of users in plain sight.
      Until one is heard, bearings are relative.

  Input in: uplink frames.
  Input feedback: what a user heard of the training beams.
  Input users: (join . k) or (leave . k), as user k comes and goes.
  Output uplink: the uplink estimates, [user][antenna][subcarrier].
  Output pas: the power angular spectrum (PAS) of each user or path, in the
      link's cells.
  Output bearings: eight floats for each user or path: azimuth, elevation,
      the two ends of each one's interval, all in degrees, the peak's power,
      and the window's cell.
  Output ls: least-squares (LS) estimates, [user][antenna][subcarrier].
  Output chains: each receive chain's power in dB, then each one's phase
      error in degrees.
  Output training: the frames to send, as vectors over the antennas.
  Output downlink: the downlink estimates, [user][antenna][subcarrier].
  Output beams: the training beams, [user][beam][antenna], orthonormal and
      strongest first.
  Output eig: the power that each beam is expected to capture, [user][beam].
  Output schedule: which pilot each user has in a frame. With fixed pilots
      it may stay open.
  Output health: the present fault and warning, whenever either changes.
  Output timing: each user's delay. With radios and several users, send it
      to their schedule ports.
  Output estimates: the downlink estimates as a message, for a Payload
      Precoder.
  Output gains: the receive chains' new gains, for a Payload Receiver.

file_format: 1
