id: ccm_nmse_probe
label: CCM NMSE Probe
category: '[CCM]/Simulation'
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
- id: free_phase
  label: Common Phase
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: [Left out, Counted]
  hide: ${ 'none' if free_phase else 'part' }

inputs:
- label: estimate
  domain: stream
  dtype: complex
  vlen: ${ link.users * link.antennas * max(subcarriers, 1) }
- label: truth
  domain: stream
  dtype: complex
  vlen: ${ link.antennas }

outputs:
- label: dB
  domain: stream
  dtype: float
  vlen: ${ link.users }
  optional: true

templates:
  imports: from gr_ccm import blocks as ccm_blocks
  make: ccm_blocks.nmse_probe(${link}, max(${subcarriers}, 1), ${free_phase})

documentation: |-
  The normalised mean square error (NMSE) of estimates, against the
  simulated channel's truth. Its method nmse_db() gives the mean so far.

  Link: the CCM Link of this chain.
  Subcarriers: of wideband estimates; 0 for narrowband.
  Common Phase: leave it out if a Channel Model, a Delay or wideband
      training turns all antennas alike.

  Input estimate: uplink or downlink estimates.
  Input truth: from the Simulated Channel of that direction.
  Output dB: each user's NMSE, 0 where the estimate is invalid.

file_format: 1
