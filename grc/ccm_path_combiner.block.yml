id: ccm_path_combiner
label: CCM Path Combiner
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
- label: paths
  domain: stream
  dtype: complex
  vlen: ${ link.rows * link.antennas }
- label: delays
  domain: stream
  dtype: float
  vlen: ${ link.rows }

outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: ${ link.users * link.antennas * max(subcarriers, 1) }

asserts:
- ${ len(indices) in (0, subcarriers) }
- ${ subcarriers >= 2 }

templates:
  imports: from gr_ccm import blocks as ccm_blocks
  make: ccm_blocks.path_combiner(${link}, list(${indices}) or ${subcarriers})

documentation: |-
  Rebuilds the channel on every subcarrier from the estimated paths.

  Link: the CCM Link of this chain.
  Subcarriers: how many values each antenna has.
  Subcarrier Indices: each value's, where they are in FFT order or have
      gaps. Subcarriers that are 0 or NaN on every antenna are left out by
      themselves.

  Input ls: what the Path Resolver is fed.
  Input paths: the Uplink MMSE's estimate of each path.
  Input delays: of each path, in periods of 1 / subcarrier spacing; NaN
      where there is none.
  Output out: the estimates, [user][antenna][subcarrier].

file_format: 1
