id: ccm_channel_aligner
label: CCM Channel Aligner
category: '[CCM]/Radio Channels'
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
  multiplicity: ${ ccm_companion.port_count(link and link.antennas) }

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ ccm_companion.port_count(link and link.antennas) }

templates:
  imports: |-
    from gr_ccm import blocks as ccm_blocks
    from gr_ccm import companion as ccm_companion
  make: ccm_blocks.channel_aligner(${frame_format}, ${link}.array.active.tolist())

documentation: |-
  For coherent receivers without time tags, whose channels begin up to half
  a period apart. It finds a user's bursts in each, and drops samples from
  those that are late, once.

  Link: the CCM Link of this chain.
  Frame Format: the CCM Frame Format of this chain.

  Input in: each channel's samples.
  Output out: the same, lined up. Frame Sync flags the frames until then.

file_format: 1
