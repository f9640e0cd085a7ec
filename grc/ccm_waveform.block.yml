id: ccm_waveform
label: CCM Waveform
category: '[CCM]/Own Link'
flags: [python, show_id]

parameters:
- id: samples
  label: Samples
  dtype: raw
  default: ccm_pilots.gr_digital_preamble()
- id: largest_offset
  label: Largest Offset
  dtype: real
  default: '0.02'
  hide: part

value: ${ ccm_pilots.Waveform(samples, largest_offset) }

templates:
  imports: from gr_ccm import pilots as ccm_pilots
  var_make: self.${id} = ${id} = ccm_pilots.Waveform(${samples}, ${largest_offset})

documentation: |-
  A waveform that a user sends, for a Waveform Estimator. Its subcarriers go
  to the Estimation Chain.

  Samples: at the receiver's sample rate; the default is the preamble of the
      stock OFDM Transmitter.
  Largest Offset: of the carrier, as a share of the sample rate. A smaller
      one is quicker.

file_format: 1
