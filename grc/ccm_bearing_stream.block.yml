id: ccm_bearing_stream
label: CCM Bearing Stream
category: '[CCM]/Views'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: user
  label: User
  dtype: int
  default: '0'
- id: quantity
  label: Quantity
  dtype: enum
  default: azimuth_deg
  options: [azimuth_deg, elevation_deg, power_db]
  option_labels: [Azimuth (deg), Elevation (deg), Power (dB)]

inputs:
- label: bearings
  domain: stream
  dtype: float
  vlen: ${ 8 * link.rows }

outputs:
- label: out
  domain: stream
  dtype: float

asserts:
- ${ 0 <= user < link.users }

templates:
  imports: from gr_ccm import blocks as ccm_blocks
  make: ccm_blocks.bearing_stream(${link}, ${user}, '${quantity}')

documentation: |-
  One number in each frame, for a stock Time Sink or Number Sink.

  Link: the CCM Link of this chain.
  User: its number, from 0.
  Quantity: of the user's strongest path.

  Input bearings: eight floats for each user or path: azimuth, elevation,
      the two ends of each one's interval, all in degrees, the peak's power,
      and the window's cell.
  Output out: that number, without tags; NaN while the user is invalid.

file_format: 1
