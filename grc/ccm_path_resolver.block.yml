id: ccm_path_resolver
label: CCM Path Resolver
category: '[CCM]/Stages'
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
  default: frame_format.subcarriers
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
- label: paths
  domain: stream
  dtype: complex
  vlen: ${ link.rows * link.antennas }
- label: delays
  domain: stream
  dtype: float
  vlen: ${ link.rows }

asserts:
- ${ len(indices) in (0, subcarriers) }
- ${ subcarriers >= 2 }

templates:
  imports: from gr_ccm import blocks as ccm_blocks
  make: ccm_blocks.path_resolver(${link}, list(${indices}) or ${subcarriers})

documentation: |-
  Splits wideband estimates into at most link.paths paths, which the other
  stages take as they take users.

  Link: the CCM Link of this chain.
  Subcarriers: how many values each antenna has.
  Subcarrier Indices: each value's, where they are in FFT order or have
      gaps. Subcarriers that are 0 or NaN on every antenna are left out by
      themselves.

  Input ls: least-squares (LS) estimates, [user][antenna][subcarrier].
  Output paths: each path's estimate, [user][path][antenna].
  Output delays: of each path, in periods of 1 / subcarrier spacing; NaN
      where there is none.

file_format: 1
