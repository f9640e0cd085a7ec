id: ccm_array
label: CCM Array
category: '[CCM]/Settings'
flags: [python, show_id]

parameters:
- id: layout
  label: Layout
  dtype: string
  default: ula:8:0.075
- id: masked
  label: Masked
  dtype: raw
  default: '[]'
  hide: ${ 'none' if masked else 'part' }

value: ${ ccm_companion.renew() or
  ccm_io.parse_array(layout, masked) }

templates:
  imports: |-
    from gr_ccm import io as ccm_io
    from gr_ccm import companion as ccm_companion
  var_make: self.${id} = ${id} = ccm_io.parse_array(${layout}, ${masked})

documentation: |-
  The antenna array that the other blocks refer to. Boresight is +x, and
  azimuth is positive towards +y.

  Layout: a line, ula:8:0.07 (antennas, spacing in metres); a panel,
      ura:4x8:70mm (rows, columns, spacing); a circle, uca:8:0.1 (antennas,
      radius); or a CSV or TOML file. ura:4x8x2:43mm has two polarisations,
      and :tr38901 at the end gives the antennas that pattern.
  Masked: antennas to ignore, counted from 0.

file_format: 1
