id: ccm_pilot_pattern
label: CCM Pilot Pattern
category: '[CCM]/Own Link'
flags: [python, show_id]

parameters:
- id: pattern
  label: Pattern
  dtype: raw
  default: ccm_pilots.gr_digital_pattern()

value: ${ pattern }

asserts:
- ${ isinstance(pattern, ccm_pilots.PilotPattern) }

templates:
  imports: from gr_ccm import pilots as ccm_pilots
  var_make: self.${id} = ${id} = ${pattern}

documentation: |-
  The pilots of an OFDM grid, for an OFDM Estimator. Its subcarriers go to
  the Estimation Chain.

  Pattern: ccm_pilots.gr_digital_pattern() for the stock OFDM Transmitter;
      ccm_pilots.nr_srs_pattern(fft_size, resource_blocks, symbol=13,
      comb=2, comb_offset=0, cyclic_shift=0) or
      ccm_pilots.nr_dmrs_pattern(fft_size, resource_blocks, symbols=2,
      ports=0) for 5G NR; or
      ccm_pilots.PilotPattern(grid), with a grid [symbol, fft_size] that is
      zero where there is no pilot.

file_format: 1
