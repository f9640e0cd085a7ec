id: ccm_sbem_filter
label: CCM SBEM Filter
category: '[CCM]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part

inputs:
- label: separated
  domain: stream
  dtype: complex
  vlen: ${ link.rows * link.antennas }
- label: bearings
  domain: stream
  dtype: float
  vlen: ${ 8 * link.rows }

outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: ${ link.rows * link.antennas }

templates:
  imports: from gr_ccm import blocks as ccm_blocks
  make: ccm_blocks.sbem_filter(${link})

documentation: |-
  Keeps each user's window of kappa bins. With the method CS it keeps the bins that matching
  pursuit picks.

  Both inputs come from the Angle Estimator.

file_format: 1
