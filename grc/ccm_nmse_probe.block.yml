id: ccm_nmse_probe
label: CCM NMSE Probe
category: '[CCM]'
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
  Scores estimates against the simulated channel's truth. Out: each user's NMSE in dB, 0 where
  the estimate is invalid. Its method nmse_db() gives the mean so far.

  Common Phase: leave it out if a Channel Model or a Delay turns all antennas alike.

file_format: 1
