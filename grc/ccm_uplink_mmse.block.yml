id: ccm_uplink_mmse
label: CCM Uplink MMSE
category: '[CCM]/Stages'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ link.rows * link.antennas }
- label: pas
  domain: stream
  dtype: float
  vlen: ${ link.rows * link.cells }

outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: ${ link.rows * link.antennas }

templates:
  imports: from gr_ccm import blocks as ccm_blocks
  make: ccm_blocks.uplink_mmse(${link})

documentation: |-
  The uplink estimate of minimum mean square error (MMSE), jointly over the
  users of each pilot. With a known PAS from link.pas_of_rays it gives the
  bound of the true covariance.

  Link: the CCM Link of this chain.

  Input in: what the Covariance Reconstructor is fed.
  Input pas: the power angular spectrum (PAS) of each user or path, in the
      link's cells.
  Output out: the estimates, with their predicted NMSE in the tag.

file_format: 1
