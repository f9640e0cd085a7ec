id: ccm_health_view
label: CCM Health View
category: '[CCM]/Views'
flags: [python, need_qt_gui]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- label: chains
  domain: stream
  dtype: float
  vlen: ${ 2 * link.antennas }

templates:
  imports: from gr_ccm import gui as ccm_gui
  make: |-
    ccm_gui.health_view(${link})
    ${gui_hint() % ('self.%s.widget' % context.get('id'))}

documentation: |-
  Each receive chain's power and phase error, under the present fault.

  Link: the CCM Link of this chain.
  GUI Hint: its place in the window, as row, column, rows, columns.

  Input chains: each receive chain's power in dB, then each one's phase
      error in degrees.

file_format: 1
