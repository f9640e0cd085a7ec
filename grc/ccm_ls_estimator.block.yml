id: ccm_ls_estimator
label: CCM LS Pilot Estimator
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
  multiplicity: ${ 1 if vector_input else link.antennas }
- id: schedule
  domain: message
  hide: ${ frame_format.scheduling == 'fixed' }

outputs:
- label: ls
  domain: stream
  dtype: complex
  vlen: ${ link.users * link.antennas * frame_format.values }
- id: timing
  domain: message
  optional: true
  hide: ${ link.users == 1 }

asserts:
- ${ frame_format.link.users == link.users and frame_format.link.beams == link.beams }

templates:
  imports: from gr_ccm import blocks as ccm_blocks
  make: ccm_blocks.ls_estimator(${link}, ${frame_format}, ${vector_input})

documentation: |-
  Correlates each user's pilot and measures the noise, which goes into the ccm_frame tag. Behind a
  Frame Sync, a row is valid only if its pilot is there, whole and in time.

  Timing: each user's delay, for the users' schedule ports.

  In: uplink frames back to back. Out: one item per frame, [user][antenna][subcarrier].

file_format: 1
