id: ccm_dense_covariance
label: CCM Dense Covariance
category: '[CCM]/Stages'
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
  Expands the power angular spectrum to each user's covariance matrix. No
  other block needs it.

  Link: the CCM Link of this chain.
  Direction: the carrier that it is for.

  Input pas: the power angular spectrum (PAS) of each user or path, in the
      link's cells.
  Output cov: the matrices, [user][antenna][antenna].

file_format: 1
