id: ccm_eigen_beamformer
label: CCM Eigen-beamformer
category: '[CCM]/Stages'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: beam_limit
  label: Beam Limit
  dtype: int
  default: link.beams
  hide: part

inputs:
- label: pas
  domain: stream
  dtype: float
  vlen: ${ link.rows * link.cells }

outputs:
- label: beams
  domain: stream
  dtype: complex
  vlen: ${ link.users * link.beams * link.antennas }
- label: eig
  domain: stream
  dtype: float
  vlen: ${ link.users * link.beams }
  optional: true

asserts:
- ${ 1 <= beam_limit <= link.beams }

templates:
  imports: from gr_ccm import blocks as ccm_blocks
  make: |-
    ccm_blocks.eigen_beamformer(${link})
    self.${id}.set_beam_limit(${beam_limit})
  callbacks:
  - set_beam_limit(${beam_limit})

documentation: |-
  Each user's downlink training beams: the strongest eigenvectors of its
  covariance there.

  Link: the CCM Link of this chain.
  Beam Limit: trains fewer beams than the link has, and can change while
      running.

  Input pas: the power angular spectrum (PAS) of each user or path, in the
      link's cells.
  Output beams: the training beams, [user][beam][antenna], orthonormal and
      strongest first.
  Output eig: the power that each beam is expected to capture, [user][beam].

file_format: 1
