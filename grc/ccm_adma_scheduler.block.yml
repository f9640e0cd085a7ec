id: ccm_adma_scheduler
label: CCM ADMA Scheduler
category: '[CCM]'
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
  Lets users who are apart in angle share pilots. A new or lost user gets a pilot alone.

  Send the schedule to the LS estimator and to every user. Guard: the least gap between two
  users of a pilot, in the array's resolution. Users come and go with the messages (join . k)
  and (leave . k).

file_format: 1
