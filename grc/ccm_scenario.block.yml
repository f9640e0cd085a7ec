id: ccm_scenario
label: CCM Scenario
category: '[CCM]/Simulation'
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
- "${ len(azimuths_deg) == link.users  # give an azimuth for each user }"
- ${ len(drifts_deg) in (1, link.users) }

templates:
  imports: from gr_ccm import sim as ccm_sim
  var_make: self.${id} = ${id} = ccm_sim.scenario_for(${link}, ${azimuths_deg}, ${drifts_deg}, ccm_sim.Cluster(${half_width_deg},
    '${shape}'), ${doppler}, ${seed}, range_m=${range_m}, slant_deg=${slant_deg})

documentation: |-
  The users of the simulated channel, with one cluster of rays each. For
  several clusters or paths, put a gr_ccm.sim.Scenario in a plain variable
  instead.

  Link: the CCM Link of this chain.
  Azimuths: one for each of the link's users.
  Half-width: of each cluster.
  Drifts: how far each user moves in a frame.
  PAS: the shape of a cluster's power over azimuth.
  Doppler: in cycles per frame; None fades anew in every frame.
  Range: of the users; None is the far field.
  Slant: the users' polarisation, for an array that has two.
  Seed: of the random numbers.

file_format: 1
