id: ccm_pas_spectrum
label: CCM PAS Spectrum
category: '[CCM]/Views'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: user
  label: User
  dtype: raw
  default: None
- id: start_deg
  label: Start (deg)
  dtype: real
  default: '-90'
- id: step_deg
  label: Step (deg)
  dtype: real
  default: '0.5'
- id: points
  label: Points
  dtype: int
  default: '361'

inputs:
- label: pas
  domain: stream
  dtype: float
  vlen: ${ link.rows * link.cells }

outputs:
- label: dB
  domain: stream
  dtype: float
  vlen: ${ points }

asserts:
- ${ user is None or 0 <= user < link.users }
- ${ step_deg > 0 and points > 1 }

templates:
  imports: from gr_ccm import blocks as ccm_blocks
  make: ccm_blocks.pas_spectrum(${link}, ${user}, ${start_deg}, ${step_deg}, ${points})

documentation: |-
  The power angular spectrum at evenly spaced azimuths, for a stock Vector
  Sink. Give that the same start and step.

  Link: the CCM Link of this chain.
  User: its number; None sums all.
  Start: the first azimuth.
  Step: from one azimuth to the next.
  Points: how many there are.

  Input pas: the power angular spectrum (PAS) of each user or path, in the
      link's cells.
  Output dB: the levels below the peak, without tags.

file_format: 1
