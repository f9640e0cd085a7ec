id: ccm_health_view
label: CCM Health View
category: '[CCM]'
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
  Each receive chain's power and phase error, under the present fault. The view samples the
  stream ten times a second and never holds it back.

file_format: 1
