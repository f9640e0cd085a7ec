id: ccm_self_calibrator
label: CCM Self-Calibrator
category: '[CCM]/Calibration'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: subcarriers
  label: Subcarriers
  dtype: int
  default: '0'
  hide: ${ 'none' if subcarriers else 'part' }
- id: azimuths_deg
  label: Known Azimuths
  dtype: raw
  default: '{}'

inputs:
- label: ls
  domain: stream
  dtype: complex
  vlen: ${ link.users * link.antennas * max(subcarriers, 1) }

outputs:
- label: ls
  domain: stream
  dtype: complex
  vlen: ${ link.users * link.antennas * max(subcarriers, 1) }
- id: gains
  domain: message
  optional: true

templates:
  imports: from gr_ccm import blocks as ccm_blocks
  make: ccm_blocks.self_calibrator(${link}, max(${subcarriers}, 1), ${azimuths_deg})

documentation: |-
  Learns the receive chains from the users' own pilots, in the background,
  and follows their drift. Put it between the LS estimator and Chain Health.
  A Base Station has one of its own, which learns the transmit chains too.

  Link: the CCM Link of this chain.
  Subcarriers: of wideband estimates; 0 for narrowband.
  Known Azimuths: degrees by user, as in {0: 20}, of users in plain sight.
      Until one is heard, bearings are relative.

  Input ls: least-squares (LS) estimates, [user][antenna][subcarrier].
  Output ls: the same, calibrated. They are flagged until the chains are
      known.
  Output gains: the receive chains' new gains, with the first frame that has
      them.

file_format: 1
