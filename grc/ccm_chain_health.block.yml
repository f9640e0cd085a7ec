id: ccm_chain_health
label: CCM Chain Health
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
  Flags frames while a receive chain is dead, late, unsteady, swapped or out
  of calibration, and names the channel. What a room might have done as well
  is a warning, and the frames are kept.

  Link: the CCM Link of this chain.
  Subcarriers: of wideband estimates; 0 for narrowband.
  Tolerance: the phase error that passes; 180 looks for dead chains only.

  Input ls: least-squares (LS) estimates, [user][antenna][subcarrier].
  Output ls: the same, flagged while a chain is at fault.
  Output chains: each receive chain's power in dB, then each one's phase
      error in degrees.
  Output health: the present fault and warning, whenever either changes.

file_format: 1
