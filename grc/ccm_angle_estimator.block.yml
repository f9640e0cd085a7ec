id: ccm_angle_estimator
label: CCM Angle Estimator
category: '[CCM]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part

inputs:
- label: ls
  domain: stream
  dtype: complex
  vlen: ${ link.rows * link.antennas }

outputs:
- label: bearings
  domain: stream
  dtype: float
  vlen: ${ 8 * link.rows }
- label: separated
  domain: stream
  dtype: complex
  vlen: ${ link.rows * link.antennas }
  optional: true
- id: footprints
  domain: message
  optional: true

templates:
  imports: from gr_ccm import blocks as ccm_blocks
  make: ccm_blocks.angle_estimator(${link})

documentation: |-
  Finds each user's window of bins by spatial rotation, and its strongest direction.

  A bearing is eight floats: azimuth, elevation, azimuth interval (2) and elevation interval (2)
  in degrees, the peak's power, and the window's place. Separated is the input without the other
  users of each pilot.

file_format: 1
