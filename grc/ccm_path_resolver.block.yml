id: ccm_path_resolver
label: CCM Path Resolver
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
- ${ subcarriers >= 2 }

templates:
  imports: from gr_ccm import blocks as ccm_blocks
  make: ccm_blocks.path_resolver(${link}, ${subcarriers})

documentation: |-
  Splits wideband LS estimates into at most link.paths paths, which the other stages take as
  rows. Delays are in periods of 1 / subcarrier spacing, and NaN where there is no path.

file_format: 1
