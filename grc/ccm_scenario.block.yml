id: ccm_scenario
label: CCM Scenario
category: '[CCM]'
flags: [python, show_id]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: azimuths_deg
  label: Azimuths (deg)
  dtype: raw
  default: '[20]'
- id: half_width_deg
  label: Half-width (deg)
  dtype: real
  default: '5'
- id: drifts_deg
  label: Drifts (deg)
  dtype: raw
  default: '[0]'
  hide: ${ 'none' if any(drifts_deg) else 'part' }
- id: shape
  label: PAS
  dtype: enum
  default: uniform
  options: [uniform, laplacian, gaussian]
  option_labels: [Uniform, Laplacian, Gaussian]
  hide: part
- id: doppler
  label: Doppler
  dtype: raw
  default: None
  hide: part
- id: range_m
  label: Range (m)
  dtype: raw
  default: None
  hide: ${ 'none' if range_m else 'part' }
- id: slant_deg
  label: Slant (deg)
  dtype: real
  default: '0'
  hide: part
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

value: ${ ccm_sim.scenario_for(link, azimuths_deg, drifts_deg, ccm_sim.Cluster(half_width_deg, shape),
  doppler, seed, range_m=range_m, slant_deg=slant_deg) }

asserts:
- ${ len(azimuths_deg) == link.users }
- ${ len(drifts_deg) in (1, link.users) }

templates:
  imports: from gr_ccm import sim as ccm_sim
  var_make: self.${id} = ${id} = ccm_sim.scenario_for(${link}, ${azimuths_deg}, ${drifts_deg}, ccm_sim.Cluster(${half_width_deg},
    '${shape}'), ${doppler}, ${seed}, range_m=${range_m}, slant_deg=${slant_deg})

documentation: |-
  The users of the simulated channel: one cluster of rays each.

  Azimuths and Drifts (per frame) have one entry per user. Doppler is in cycles per frame; None
  is block fading. For several clusters or paths, put a gr_ccm.sim.Scenario in a plain variable
  instead.

  Range: None is the far field. Slant: the users' polarisation, for an array of two slants.

file_format: 1
