id: ccm_signal_estimator
label: CCM Signal Estimator
category: '[CCM]/Own Link'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: block
  label: Block (samples)
  dtype: int
  default: '4096'
- id: sample_rate_hz
  label: Sample Rate (Hz)
  dtype: real
  default: 1e6
- id: band_hz
  label: Band (Hz)
  dtype: raw
  default: None
- id: squelch_db
  label: Squelch (dB)
  dtype: raw
  default: None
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
  vlen: ${ link.antennas if vectors else 1 }
  multiplicity: ${ 1 if vectors else ccm_companion.port_count(link and link.antennas) }

outputs:
- label: ls
  domain: stream
  dtype: complex
  vlen: ${ link.antennas }
- label: out
  domain: stream
  dtype: complex
  vlen: ${ link.antennas if vectors else 1 }
  multiplicity: ${ 1 if vectors else ccm_companion.port_count(link and link.antennas) }
  hide: ${ not pass_through }

asserts:
- "${ link.users == 1  # it hears one user }"

templates:
  imports: |-
    from gr_ccm import blocks as ccm_blocks
    from gr_ccm import companion as ccm_companion
  make: ccm_blocks.signal_estimator(${link}, ${block}, ${sample_rate_hz}, ${band_hz}, ${squelch_db}, ${pass_through}, ${vectors})
  callbacks:
  - set_band_hz(${band_hz})
  - set_squelch_db(${squelch_db})

documentation: |-
  The channel of the strongest signal, without any pilot. Where there is
  none, the estimate is flagged.

  Link: the CCM Link of this chain.
  Block: the samples that give one estimate.
  Sample Rate: that of the radio.
  Band: the (lowest, highest) frequency from the carrier; None for all.
  Squelch: the SNR in the band that a signal must have; None takes whatever
      stands out of the noise.
  Pass Through: the samples come out too, with a ccm_frame tag where each
      frame begins, for a Combiner.
  Antennas: all in one vector, or on a port each.

  Input in: the antennas' samples.
  Output ls: least-squares (LS) estimates, [user][antenna][subcarrier].
  Output out: the same samples, tagged.

file_format: 1
