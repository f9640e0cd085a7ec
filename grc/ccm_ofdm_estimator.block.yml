id: ccm_ofdm_estimator
label: CCM OFDM Estimator
category: '[CCM]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: pattern
  label: Pattern
  dtype: raw
  default: pilot_pattern
  hide: part
- id: pass_through
  label: Pass Through
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: vectors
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
  vlen: ${ pattern.fft_size * (link.antennas if vectors else 1) }
  multiplicity: ${ 1 if vectors else link.antennas }

outputs:
- label: ls
  domain: stream
  dtype: complex
  vlen: ${ link.users * link.antennas * len(pattern.subcarriers) }
- label: out
  domain: stream
  dtype: complex
  vlen: ${ pattern.fft_size * (link.antennas if vectors else 1) }
  multiplicity: ${ 1 if vectors else link.antennas }
  hide: ${ not pass_through }

asserts:
- ${ link.users == pattern.users }

templates:
  imports: from gr_ccm import blocks as ccm_blocks
  make: ccm_blocks.ofdm_estimator(${link}, ${pattern}, ${pass_through}, ${vectors})

documentation: |-
  LS estimates from the pilots of a CCM Pilot Pattern.

  In: each antenna's FFT outputs, shifted so that the carrier is in the middle, from the start of
  a frame. ls: [user][antenna][subcarrier] for each frame, flagged where the pilots are not there.

  Pass Through: the streams come out too, with a ccm_frame tag where each frame begins, for a
  Combiner.

  Antennas: all in one vector, or on a port each.

file_format: 1
