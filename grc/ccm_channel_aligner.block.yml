id: ccm_channel_aligner
label: CCM Channel Aligner
category: '[CCM]'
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
  default: frame_format
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ link.antennas }

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ link.antennas }

templates:
  imports: from gr_ccm import blocks as ccm_blocks
  make: ccm_blocks.channel_aligner(${frame_format}, ${link}.array.active.tolist())

documentation: |-
  For coherent receivers without time tags, whose channels begin up to half a period apart. It
  finds a user's bursts in each channel, and drops samples from those that are late, once. Put it
  before Frame Sync, which flags the frames until then.

file_format: 1
