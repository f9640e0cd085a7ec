id: ccm_combiner
label: CCM Combiner
category: '[CCM]/Data'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: method
  label: Method
  dtype: enum
  default: mmse
  options: [mmse, zf, mr]
  option_labels: [MMSE, ZF, MR]
- id: frame_length
  label: Frame Length
  dtype: int
  default: '0'
- id: subcarriers
  label: Subcarriers
  dtype: raw
  default: '[]'
  hide: part
- id: fft_size
  label: FFT Size
  dtype: int
  default: '0'
  hide: part
- id: noise_power
  label: Noise Power
  dtype: raw
  default: None
  hide: part
- id: vectors
  label: Antennas
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: [One vector, One port each]
  hide: part

inputs:
- label: est
  domain: stream
  dtype: complex
  vlen: ${ link.users * link.antennas * max(len(subcarriers), 1) }
- label: in
  domain: stream
  dtype: complex
  vlen: ${ max(fft_size, 1) * (link.antennas if vectors else 1) }
  multiplicity: ${ 1 if vectors else ccm_companion.port_count(link and link.antennas) }

outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: ${ max(fft_size, 1) }
  multiplicity: ${ ccm_companion.port_count(link and link.users) }
- id: health
  domain: message
  optional: true

templates:
  imports: |-
    from gr_ccm import blocks as ccm_blocks
    from gr_ccm import companion as ccm_companion
  make: ccm_blocks.combiner(${link}, '${method}', ${frame_length}, list(${subcarriers}), ${fft_size},
    ${noise_power}, ${vectors})

documentation: |-
  Parts the users in ordinary streams, so that stock receivers can follow.

  Link: the CCM Link of this chain.
  Method: maximum ratio, zero forcing, or MMSE, which allows for the noise
      and the estimates' error.
  Frame Length: the items for which one estimate holds; 0 changes the
      weights at each ccm_frame tag of the first stream.
  Subcarriers: the indices of wideband estimates, counted from the carrier.
  FFT Size: makes the streams shifted FFT vectors, with weights for each
      bin; 0 for samples.
  Noise Power: of the streams; None takes that of the estimates.
  Antennas: all in one vector, or on a port each.

  Input est: uplink estimates, one for each frame.
  Input in: the antennas' samples.
  Output out: a stream for each user; zeros for an invalid one.
  Output health: names the users who cannot be separated.

file_format: 1
