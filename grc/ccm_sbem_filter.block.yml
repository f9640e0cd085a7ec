id: ccm_sbem_filter
label: CCM SBEM Filter
category: '[CCM]/Stages'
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
  The spatial basis expansion model (SBEM): it keeps each user's window of
  kappa bins, or with the method CS those that matching pursuit picks. It
  filters whatever the link's method is, so leave it out for Adaptive and
  LS.

  Link: the CCM Link of this chain.

  Input separated: from the Angle Estimator.
  Input bearings: eight floats for each user or path: azimuth, elevation,
      the two ends of each one's interval, all in degrees, the peak's power,
      and the window's cell.
  Output out: the filtered estimates, [user][antenna].

file_format: 1
