id: ccm_pas_view
label: CCM PAS View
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
- label: pas
  domain: stream
  dtype: float
  vlen: ${ link.rows * link.cells }

templates:
  imports: from gr_ccm import gui as ccm_gui
  make: |-
    ccm_gui.pas_view(${link})
    ${gui_hint() % ('self.%s.widget' % context.get('id'))}

documentation: |-
  Each user's power angular spectrum over azimuth, above the history of all. The view samples
  the stream ten times a second and never holds it back.

file_format: 1
