id: ccm_covariance_reconstructor
label: CCM Covariance Reconstructor
category: '[CCM]/Stages'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: memory
  label: Memory (frames)
  dtype: int
  default: link.memory
  hide: ${ 'part' if link.locates_users else 'all' }

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ link.rows * link.antennas }
- label: bearings
  domain: stream
  dtype: float
  vlen: ${ 8 * link.rows }
  hide: ${ link.locates_users }

outputs:
- label: pas
  domain: stream
  dtype: float
  vlen: ${ link.rows * link.cells }
- label: bearings
  domain: stream
  dtype: float
  vlen: ${ 8 * link.rows }
  optional: true
- id: footprints
  domain: message
  optional: true
  hide: ${ not link.locates_users }

asserts:
- ${ 1 <= memory <= link.memory }

templates:
  imports: from gr_ccm import blocks as ccm_blocks
  make: |-
    ccm_blocks.covariance_reconstructor(${link})
    self.${id}.set_memory(${memory})
  callbacks:
  - set_memory(${memory})

documentation: |-
  Estimates the power angular spectrum, which stands for the covariance at
  both carriers. Cell i looks towards link.cell_azimuth_deg[i].

  Link: the CCM Link of this chain.
  Memory: it can be lowered from the link's while running.

  Input in: least-squares estimates for the adaptive method, which finds the
      angles itself; the SBEM Filter's for the others.
  Input bearings: eight floats for each user or path: azimuth, elevation,
      the two ends of each one's interval, all in degrees, the peak's power,
      and the window's cell.
  Output pas: the power angular spectrum (PAS) of each user or path, in the
      link's cells.
  Output bearings: eight floats for each user or path: azimuth, elevation,
      the two ends of each one's interval, all in degrees, the peak's power,
      and the window's cell.
  Output footprints: where each user is, for the ADMA Scheduler.

file_format: 1
