id: ccm_ls_estimator
label: CCM LS Pilot Estimator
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
  default: frame_format
  hide: part
- id: vector_input
  label: Antennas
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: [One vector, One port each]
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ link.antennas if vector_input else 1 }
  multiplicity: ${ 1 if vector_input else ccm_companion.port_count(link and link.antennas) }
- id: schedule
  domain: message
  optional: ${ frame_format.scheduling == 'fixed' }

outputs:
- label: ls
  domain: stream
  dtype: complex
  vlen: ${ link.users * link.antennas * frame_format.values }
- id: timing
  domain: message
  optional: true

asserts:
- ${ frame_format.link.users == link.users and frame_format.link.beams == link.beams }

templates:
  imports: |-
    from gr_ccm import blocks as ccm_blocks
    from gr_ccm import companion as ccm_companion
  make: ccm_blocks.ls_estimator(${link}, ${frame_format}, ${vector_input})

documentation: |-
  Correlates each user's pilot and measures the noise, which goes into the
  ccm_frame tag. Behind a Frame Sync, a user is valid only if its pilot is
  there, whole and in time.

  Link: the CCM Link of this chain.
  Frame Format: the CCM Frame Format of this chain.
  Antennas: all in one vector, or on a port each.

  Input in: uplink frames, back to back.
  Input schedule: which pilot each user has in a frame. With fixed pilots it
      may stay open.
  Output ls: least-squares (LS) estimates, [user][antenna][subcarrier].
  Output timing: each user's delay. With radios and several users, send it
      to their schedule ports.

file_format: 1
