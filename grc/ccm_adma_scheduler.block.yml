id: ccm_adma_scheduler
label: CCM ADMA Scheduler
category: '[CCM]/Stages'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: frame_format
  label: Frame Format
  dtype: raw
  default: frame_format
  hide: part
- id: guard_bins
  label: Guard (bins)
  dtype: real
  default: '3'
  hide: part

inputs:
- id: footprints
  domain: message
- id: users
  domain: message
  optional: true

outputs:
- id: schedule
  domain: message

asserts:
- ${ frame_format.scheduling != 'fixed' }
- ${ guard_bins >= 0 }

templates:
  imports: from gr_ccm import blocks as ccm_blocks
  make: ccm_blocks.adma_scheduler(${link}, ${frame_format}, ${guard_bins})
  callbacks:
  - set_guard_bins(${guard_bins})

documentation: |-
  Angle-division multiple access (ADMA): it lets users who are apart in
  angle share pilots. A new or lost user gets a pilot alone.

  Link: the CCM Link of this chain.
  Frame Format: the CCM Frame Format of this chain.
  Guard: the least gap between two users of one pilot, in the array's
      resolution.

  Input footprints: where each user is, from the stage that finds the
      angles.
  Input users: (join . k) or (leave . k), as user k comes and goes.
  Output schedule: which pilot each user has in a frame. Send it to the LS
      estimator and to every user.

file_format: 1
