id: ccm_dense_covariance
label: CCM Dense Covariance
category: '[CCM]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: downlink
  label: Direction
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: [Downlink, Uplink]

inputs:
- label: pas
  domain: stream
  dtype: float
  vlen: ${ link.rows * link.cells }

outputs:
- label: cov
  domain: stream
  dtype: complex
  vlen: ${ link.users * link.antennas**2 }

templates:
  imports: from gr_ccm import blocks as ccm_blocks
  make: ccm_blocks.dense_covariance(${link}, ${downlink})

documentation: |-
  Expands the PAS to each user's covariance matrix, [user][antenna][antenna]. No other block
  needs it.

file_format: 1
