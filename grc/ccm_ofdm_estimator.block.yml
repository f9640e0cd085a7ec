id: ccm_ofdm_estimator
label: CCM OFDM Estimator
category: '[CCM]/Own Link'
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
- id: spacing_hz
  label: Spacing (Hz)
  dtype: raw
  default: None
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ pattern.fft_size * (link.antennas if vectors else 1) }
  multiplicity: ${ 1 if vectors else ccm_companion.port_count(link and link.antennas) }

outputs:
- label: ls
  domain: stream
  dtype: complex
  vlen: ${ link.users * link.antennas * len(pattern.subcarriers) }
- label: out
  domain: stream
  dtype: complex
  vlen: ${ pattern.fft_size * (link.antennas if vectors else 1) }
  multiplicity: ${ 1 if vectors else ccm_companion.port_count(link and link.antennas) }
  hide: ${ not pass_through }

asserts:
- "${ link.users == pattern.users  # the pattern needs pilots for each user }"

templates:
  imports: |-
    from gr_ccm import blocks as ccm_blocks
    from gr_ccm import companion as ccm_companion
  make: ccm_blocks.ofdm_estimator(${link}, ${pattern}, ${pass_through}, ${vectors}, ${spacing_hz})

documentation: |-
  Estimates the channels from the pilots of an OFDM grid. A frame whose
  pilots are not there is flagged.

  Link: the CCM Link of this chain.
  Pattern: a CCM Pilot Pattern.
  Pass Through: the samples come out too, with a ccm_frame tag where each
      frame begins, for a Combiner.
  Antennas: all in one vector, or on a port each.
  Spacing: of the subcarriers, so that pilots far from the carrier get the
      right bearing. None takes them to be around it.

  Input in: each antenna's FFTs, with the carrier in the middle, from the
      start of a frame.
  Output ls: least-squares (LS) estimates, [user][antenna][subcarrier].
  Output out: the same FFTs, tagged.

file_format: 1
