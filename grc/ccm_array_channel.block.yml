id: ccm_array_channel
label: CCM Array Channel
category: '[CCM]/Simulation'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: azimuths_deg
  label: Azimuths (deg)
  dtype: raw
  default: '[20]'
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '10'
- id: delays_samples
  label: Delays (samples)
  dtype: raw
  default: '[0]'
  hide: part
- id: gains
  label: Gains
  dtype: raw
  default: '[1]'
  hide: part
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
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

outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: ${ link.antennas if vectors else 1 }
  multiplicity: ${ 1 if vectors else ccm_companion.port_count(link and link.antennas) }

templates:
  imports: |-
    from gr_ccm import blocks as ccm_blocks
    from gr_ccm import companion as ccm_companion
  make: ccm_blocks.array_channel(${link}, ${azimuths_deg}, ${snr_db}, ${delays_samples}, ${gains}, ${seed}, ${vectors})
  callbacks:
  - set_azimuths_deg(${azimuths_deg})
  - set_snr_db(${snr_db})

documentation: |-
  What the array hears of any stream, to rehearse a link of your own.

  Link: the CCM Link of this chain.
  Azimuths: one for each path.
  SNR: per antenna and sample, for an input with a power of 1.
  Delays: one for each path.
  Gains: a complex one for each path.
  Seed: of the random numbers.
  Antennas: all in one vector, or on a port each.

  Input in: the samples that are sent.
  Output out: the antennas' samples.

file_format: 1
