id: ccm_signal_estimator
label: CCM Signal Estimator
category: '[CCM]'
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
  multiplicity: ${ 1 if vectors else link.antennas }

outputs:
- label: ls
  domain: stream
  dtype: complex
  vlen: ${ link.antennas }
- label: out
  domain: stream
  dtype: complex
  vlen: ${ link.antennas if vectors else 1 }
  multiplicity: ${ 1 if vectors else link.antennas }
  hide: ${ not pass_through }

asserts:
- ${ link.users == 1 }

templates:
  imports: from gr_ccm import blocks as ccm_blocks
  make: ccm_blocks.signal_estimator(${link}, ${block}, ${sample_rate_hz}, ${band_hz}, ${squelch_db}, ${pass_through}, ${vectors})
  callbacks:
  - set_band_hz(${band_hz})
  - set_squelch_db(${squelch_db})

documentation: |-
  The channel of the strongest signal in each Block of samples, without any pilot.

  In: the antennas' samples. ls: an estimate for each block, flagged where there is no signal.

  Band: (lowest, highest) frequency from the carrier, within the Sample Rate; None for all.
  Squelch: the SNR in the band that a signal must have; None takes whatever stands out of the
  noise.

  Pass Through: the streams come out too, with a ccm_frame tag where each frame begins, for a
  Combiner.

  Antennas: all in one vector, or on a port each.

file_format: 1
