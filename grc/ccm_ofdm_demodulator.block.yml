id: ccm_ofdm_demodulator
label: CCM OFDM Demodulator
category: '[CCM]/Own Link'
flags: [python]

parameters:
- id: channels
  label: Channels
  dtype: int
  default: link.antennas
  hide: part
- id: fft_size
  label: FFT Size
  dtype: int
  default: '512'
- id: prefixes
  label: Prefixes
  dtype: raw
  default: ccm_pilots.nr_prefixes(512, 30e3)
- id: start
  label: Start (samples)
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
- id: carrier_hz
  label: NR Carrier (Hz)
  dtype: raw
  default: None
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
  vlen: ${ channels if vectors else 1 }
  multiplicity: ${ 1 if vectors else ccm_companion.port_count(channels) }

outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: ${ fft_size * (channels if vectors else 1) }
  multiplicity: ${ 1 if vectors else ccm_companion.port_count(channels) }

templates:
  imports: |-
    from gr_ccm import blocks as ccm_blocks
    from gr_ccm import pilots as ccm_pilots
    from gr_ccm import companion as ccm_companion
  make: ccm_blocks.ofdm_demodulator(${channels}, ${fft_size}, ${prefixes}, ${start}, ${vectors}, ${carrier_hz}, ${spacing_hz})

documentation: |-
  Removes the cyclic prefixes and takes FFTs, on every antenna's stream.

  Channels: one for each antenna.
  FFT Size: the samples of a symbol without its prefix.
  Prefixes: one length in samples, or those that take turns.
  Start: the sample at which the first prefix begins.
  Antennas: all in one vector, or on a port each.
  NR Carrier: for 5G NR, whose symbols each have a phase that depends on
      it. Otherwise None.
  Spacing: of the subcarriers, beside an NR carrier.

  Input in: the antennas' samples.
  Output out: their FFTs, with the carrier in the middle.

file_format: 1
