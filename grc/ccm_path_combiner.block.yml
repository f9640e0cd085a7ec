id: ccm_path_combiner
label: CCM Path Combiner
category: '[CCM]'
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
- ${ subcarriers >= 2 }

templates:
  imports: from gr_ccm import blocks as ccm_blocks
  make: ccm_blocks.path_combiner(${link}, ${subcarriers})

documentation: |-
  Rebuilds the response on every subcarrier from the estimated paths. It takes the Path
  Resolver's input and delays too.

file_format: 1
