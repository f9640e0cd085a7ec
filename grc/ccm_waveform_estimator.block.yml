id: ccm_waveform_estimator
label: CCM Waveform Estimator
category: '[CCM]/Own Link'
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
  multiplicity: ${ 1 if vectors else ccm_companion.port_count(link and link.antennas) }

outputs:
- label: ls
  domain: stream
  dtype: complex
  vlen: ${ link.antennas * len(waveform.subcarriers) }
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
  make: ccm_blocks.waveform_estimator(${link}, ${waveform}, ${sample_rate_hz}, ${pass_through}, ${vectors})

documentation: |-
  Finds a known waveform, with a carrier offset and beside other traffic,
  and estimates the channel each time.

  Link: the CCM Link of this chain.
  Waveform: a CCM Waveform.
  Sample Rate: for the time and the offset in the tag.
  Pass Through: the samples come out too, with a ccm_frame tag where each
      frame begins, for a Combiner.
  Antennas: all in one vector, or on a port each.

  Input in: the antennas' samples.
  Output ls: least-squares (LS) estimates, [user][antenna][subcarrier].
  Output out: the same samples, tagged.

file_format: 1
