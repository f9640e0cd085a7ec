id: ccm_self_calibrator
label: CCM Self-Calibrator
category: '[CCM]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: subcarriers
  label: Subcarriers
  dtype: int
  default: '0'
  hide: ${ 'none' if subcarriers else 'part' }
- id: azimuths_deg
  label: Known Azimuths
  dtype: raw
  default: '{}'

inputs:
- label: ls
  domain: stream
  dtype: complex
  vlen: ${ link.users * link.antennas * max(subcarriers, 1) }

outputs:
- label: ls
  domain: stream
  dtype: complex
  vlen: ${ link.users * link.antennas * max(subcarriers, 1) }
- id: gains
  domain: message
  optional: true

templates:
  imports: from gr_ccm import blocks as ccm_blocks
  make: ccm_blocks.self_calibrator(${link}, max(${subcarriers}, 1), ${azimuths_deg})

documentation: |-
  Learns the receive chains from the users' own pilots, in the background, and follows their
  drift. Put it between LS Estimator and Chain Health. Frames are flagged until the chains are known.

  Known Azimuths: degrees by user, as in {0: 20}, of users in plain sight. Until one is heard,
  bearings are relative.

file_format: 1
