id: ccm_chain_corrector
label: CCM Chain Corrector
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
- id: gains
  label: Gains
  dtype: complex_vector
  default: '[1] * link.antennas'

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
  make: |-
    ccm_blocks.chain_corrector(${link}, max(${subcarriers}, 1))
    self.${id}.set_gains(${gains})
  callbacks:
  - set_gains(${gains})

documentation: |-
  Undoes the receive chains' gains in estimates, and changes them between
  two frames.

  Link: the CCM Link of this chain.
  Subcarriers: of wideband estimates; 0 for narrowband.
  Gains: what each chain does to a signal.

  Input ls: least-squares (LS) estimates, [user][antenna][subcarrier].
  Output ls: the same, calibrated.
  Output gains: the receive chains' new gains, with the first frame that has
      them.

file_format: 1
