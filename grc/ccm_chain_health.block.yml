id: ccm_chain_health
label: CCM Chain Health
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
- id: tolerance_deg
  label: Tolerance (deg)
  dtype: real
  default: '25'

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
- label: chains
  domain: stream
  dtype: float
  vlen: ${ 2 * link.antennas }
  optional: true
- id: health
  domain: message
  optional: true

asserts:
- ${ 0 <= tolerance_deg <= 180 }

templates:
  imports: from gr_ccm import blocks as ccm_blocks
  make: ccm_blocks.chain_health(${link}, max(${subcarriers}, 1), ${tolerance_deg})
  callbacks:
  - set_tolerance_deg(${tolerance_deg})

documentation: |-
  Flags frames while a receive chain is dead, late, unsteady, swapped or out of calibration, and
  names the channel. What a room might have done as well is a warning, and the frames are kept.

  Tolerance: the phase error that passes; 180 looks for dead chains only. Chains: each one's
  power in dB, then each one's phase error in degrees.

file_format: 1
