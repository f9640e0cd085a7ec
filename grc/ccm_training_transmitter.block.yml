id: ccm_training_transmitter
label: CCM Training Transmitter
category: '[CCM]/Link'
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
- id: vector_output
  label: Antennas
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: [One vector, One port each]
  hide: part

inputs:
- label: beams
  domain: stream
  dtype: complex
  vlen: ${ link.users * frame_format.trained_beams * link.antennas * frame_format.downlink_values }

outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: ${ link.antennas if vector_output else 1 }
  multiplicity: ${ 1 if vector_output else ccm_companion.port_count(link and link.antennas) }

asserts:
- ${ frame_format.link.users == link.users and frame_format.link.beams == link.beams }

templates:
  imports: |-
    from gr_ccm import blocks as ccm_blocks
    from gr_ccm import companion as ccm_companion
  make: ccm_blocks.training_transmitter(${link}, ${frame_format}, ${vector_output})

documentation: |-
  Sends the conjugates of each pilot's summed beams, a slot for each.

  Link: the CCM Link of this chain.
  Frame Format: the CCM Frame Format of this chain.
  Antennas: all in one vector, or on a port each.

  Input beams: the training beams, [user][beam][antenna], orthonormal and
      strongest first.
  Output out: training frames, back to back.

file_format: 1
