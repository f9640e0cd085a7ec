id: ccm_uplink_mmse
label: CCM Uplink MMSE
category: '[CCM]'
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
  The uplink estimate, jointly over the users of each pilot. The tag gets the predicted NMSE.

  Feed it what the Covariance Reconstructor is fed, and the PAS. With a known PAS from
  link.pas_of_rays it gives the true-covariance bound.

file_format: 1
