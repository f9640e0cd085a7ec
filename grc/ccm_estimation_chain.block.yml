id: ccm_estimation_chain
label: CCM Estimation Chain
category: '[CCM]/Link'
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
- id: indices
  label: Subcarrier Indices
  dtype: raw
  default: '[]'
  hide: ${ 'none' if len(indices) else 'part' }

inputs:
- label: ls
  domain: stream
  dtype: complex
  vlen: ${ link.users * link.antennas * max(subcarriers, 1) }

outputs:
- label: uplink
  domain: stream
  dtype: complex
  vlen: ${ link.users * link.antennas * max(subcarriers, 1) }
  optional: true
- label: pas
  domain: stream
  dtype: float
  vlen: ${ link.rows * link.cells }
  optional: true
- label: bearings
  domain: stream
  dtype: float
  vlen: ${ 8 * link.rows }
  optional: true
- id: footprints
  domain: message
  optional: true

asserts:
- ${ len(indices) in (0, subcarriers) }
- "${ subcarriers or link.paths == 1  # several paths need subcarriers }"

templates:
  imports: from gr_ccm import blocks as ccm_blocks
  make: ccm_blocks.estimation_chain(${link}, list(${indices}) or ${subcarriers})

documentation: |-
  The uplink stages of the link's method in one block, for least-squares
  estimates that you already have.

  Link: the CCM Link of this chain.
  Subcarriers: of wideband estimates; 0 for narrowband.
  Subcarrier Indices: each value's, where they are in FFT order or have
      gaps. Subcarriers that are 0 or NaN on every antenna are left out by
      themselves.

  Input ls: least-squares (LS) estimates, [user][antenna][subcarrier].
  Output uplink: the uplink estimates, [user][antenna][subcarrier].
  Output pas: the power angular spectrum (PAS) of each user or path, in the
      link's cells.
  Output bearings: eight floats for each user or path: azimuth, elevation,
      the two ends of each one's interval, all in degrees, the peak's power,
      and the window's cell.
  Output footprints: where each user is, for the ADMA Scheduler.

file_format: 1
