id: ccm_angle_estimator
label: CCM Angle Estimator
category: '[CCM]/Stages'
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
  Finds each user's window of bins by spatial rotation, and its strongest
  direction.

  Link: the CCM Link of this chain.

  Input ls: least-squares (LS) estimates, [user][antenna][subcarrier].
  Output bearings: eight floats for each user or path: azimuth, elevation,
      the two ends of each one's interval, all in degrees, the peak's power,
      and the window's cell.
  Output separated: the input without the other users of each pilot.
  Output footprints: where each user is, for the ADMA Scheduler.

file_format: 1
