id: ccm_downlink_mmse
label: CCM Downlink MMSE
category: '[CCM]/Stages'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: frame_format
  label: Frame Format
  dtype: raw
  default: None
  hide: part
- id: lockstep
  label: Feedback
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: [Wait for it (simulation), Never wait (radios)]
- id: depth
  label: Depth (frames)
  dtype: int
  default: '64'
  hide: part
- id: timeout_s
  label: Time-out (s)
  dtype: real
  default: '2.0'
  hide: part

inputs:
- label: pas
  domain: stream
  dtype: float
  vlen: ${ link.rows * link.cells }
- label: beams
  domain: stream
  dtype: complex
  vlen: ${ link.users * link.antennas * (frame_format.trained_beams * frame_format.downlink_values if frame_format else link.beams) }
- label: eig
  domain: stream
  dtype: float
  vlen: ${ link.users * (frame_format.trained_beams if frame_format else link.beams) }
- id: feedback
  domain: message

outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: ${ link.users * link.antennas * (frame_format.downlink_values if frame_format else 1) }
- id: probes
  domain: message
  optional: true
- id: estimates
  domain: message
  optional: true

asserts:
- ${ 1 <= depth <= 4096 }
- ${ timeout_s > 0 }

templates:
  imports: from gr_ccm import blocks as ccm_blocks
  make: ccm_blocks.downlink_mmse(${link}, ${depth}, ${timeout_s}, ${lockstep}, ${frame_format})

documentation: |-
  Matches feedback to beams by frame number, and estimates the downlink
  channels. A user is invalid in a frame once its feedback for a later frame
  has come.

  Link: the CCM Link of this chain.
  Frame Format: needed only if it has wideband beams.
  Feedback: a simulation has no clock, so it waits for each frame's. A radio
      cannot wait.
  Depth: how many frames are kept for their feedback.
  Time-out: after it, a user without feedback is invalid.

  Input pas: the power angular spectrum (PAS) of each user or path, in the
      link's cells.
  Input beams: the training beams, [user][beam][antenna], orthonormal and
      strongest first.
  Input eig: the power that each beam is expected to capture, [user][beam].
  Input feedback: what a user heard of the training beams.
  Output out: the downlink estimates, [user][antenna][subcarrier].
  Output probes: what users heard of single antennas, to learn the transmit
      chains from.
  Output estimates: the downlink estimates as a message, for a Payload
      Precoder.

file_format: 1
