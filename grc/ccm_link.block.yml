id: ccm_link
label: CCM Link
category: '[CCM]/Settings'
flags: [python, show_id]

parameters:
- id: array
  label: Array
  dtype: raw
  default: array
- id: uplink_hz
  label: Uplink (Hz)
  dtype: real
  default: 2.0e9
- id: downlink_hz
  label: Downlink (Hz)
  dtype: raw
  default: 2.1e9
- id: method
  label: Method
  dtype: enum
  default: adaptive
  options: [adaptive, ic-pccm, sbem, cf-iccm, mc-iccm, cs, ls]
  option_labels: [Adaptive, IC-pCCM, SBEM, CF-iCCM, MC-iCCM, CS, LS]
- id: users
  label: Users
  dtype: int
  default: '1'
- id: beams
  label: Beams
  dtype: raw
  default: None
  hide: ${ 'none' if beams else 'part' }
- id: memory
  label: Memory (frames)
  dtype: int
  default: '1'
  hide: ${ 'none' if memory > 1 else 'part' }
- id: nearest_m
  label: Nearest User (m)
  dtype: raw
  default: None
  hide: ${ 'none' if nearest_m else 'part' }
- id: kappa
  label: Kappa
  dtype: raw
  default: None
  hide: part
- id: pas
  label: PAS of IC-pCCM
  dtype: enum
  default: dtft
  options: [dtft, ls]
  option_labels: [DTFT, LS]
  hide: part
- id: pas_shape
  label: PAS of CF and MC
  dtype: enum
  default: uniform
  options: [uniform, laplacian]
  option_labels: [Uniform, Laplacian]
  hide: part
- id: paths
  label: Paths
  dtype: int
  default: '1'
  hide: part
- id: mu
  label: Mu
  dtype: raw
  default: '1.0'
  hide: part
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: part

value: ${ ccm_companion.renew() or
  gr_ccm.Link(array, uplink_hz, downlink_hz, method, beams, kappa=kappa, pas=pas, pas_shape=pas_shape,
  mu=mu, users=users, paths=paths, memory=memory, threads=threads, nearest_m=nearest_m) }

asserts:
- ${ beams in (None, 'auto') or 1 <= beams <= array.antennas }
- ${ uplink_hz > 0 }

templates:
  imports: |-
    import gr_ccm
    from gr_ccm import companion as ccm_companion
  var_make: self.${id} = ${id} = gr_ccm.Link(${array}, ${uplink_hz}, ${downlink_hz}, '${method}',
    ${beams}, kappa=${kappa}, pas='${pas}', pas_shape='${pas_shape}', mu=${mu}, users=${users}, paths=${paths},
    memory=${memory}, threads=${threads}, nearest_m=${nearest_m})

documentation: |-
  The carriers and the method. All blocks of one chain take the same link.

  Array: a CCM Array.
  Uplink: the carrier on which the users send.
  Downlink: the base station's carrier; None for time-division duplex (TDD).
  Method: Adaptive needs no tuning. IC-pCCM is the paper's, and the others
      are its baselines.
  Users: how many are estimated in each frame.
  Beams: the downlink's training beams. None suits the array; 'auto' trains
      only as many as the SNR pays for.
  Memory: the frames that the adaptive power angular spectrum (PAS) is
      fitted to.
  Nearest User: with it, the adaptive method finds the range of users in the
      near field.
  Kappa: the bins in the window of the paper's methods; None means the
      number of beams.
  PAS of IC-pCCM: from the estimate's spectrum, or by least squares.
  PAS of CF and MC: the shape that CF-iCCM and MC-iCCM assume.
  Paths: the most that a wideband estimate is split into: 1 for narrowband,
      and up to 32 for a city.
  Mu: downlink over uplink power, or 'auto', which suits real radios.
  Threads: that share the users of a frame.

file_format: 1
