id: ccm_waveform_estimator
label: CCM Waveform Estimator
category: '[CCM]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
  hide: part
- id: sample_rate_hz
  label: Sample Rate (Hz)
  dtype: real
  default: 1e6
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
  vlen: ${ link.antennas * len(waveform.subcarriers) }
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
  make: ccm_blocks.waveform_estimator(${link}, ${waveform}, ${sample_rate_hz}, ${pass_through}, ${vectors})

documentation: |-
  Finds a CCM Waveform, with a carrier offset and beside other traffic.

  In: the antennas' samples. ls: an estimate [antenna][subcarrier] each time, with its noise
  measured. Sample Rate: for the time and the offset in its tag.

  Pass Through: the streams come out too, with a ccm_frame tag where each frame begins, for a
  Combiner.

  Antennas: all in one vector, or on a port each.

file_format: 1
