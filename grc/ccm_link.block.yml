id: ccm_link
label: CCM Link
category: '[CCM]'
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

value: ${ gr_ccm.Link(array, uplink_hz, downlink_hz, method, beams, kappa=kappa, pas=pas, pas_shape=pas_shape,
  mu=mu, users=users, paths=paths, memory=memory, threads=threads, nearest_m=nearest_m) }

asserts:
- ${ beams in (None, 'auto') or 1 <= beams <= array.antennas }
- ${ uplink_hz > 0 }

templates:
  imports: import gr_ccm
  var_make: self.${id} = ${id} = gr_ccm.Link(${array}, ${uplink_hz}, ${downlink_hz}, '${method}',
    ${beams}, kappa=${kappa}, pas='${pas}', pas_shape='${pas_shape}', mu=${mu}, users=${users}, paths=${paths},
    memory=${memory}, threads=${threads}, nearest_m=${nearest_m})

documentation: |-
  The carriers and the method. All blocks of one chain take the same link.

  Downlink: None for TDD. Beams: the number of training beams; None suits the array; 'auto'
  trains only as many as the SNR pays for. Kappa: bins in the window of the paper's methods;
  None means the number of beams.

  Memory: frames that the adaptive PAS is fitted to. Paths: the most that a wideband estimate is
  split into. Mu: downlink over uplink power, or 'auto', which suits real radios.

  Nearest User: with it, the adaptive method finds the range of users in the near field.

file_format: 1
