id: ccm_users_view
label: CCM Users View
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
- label: bearings
  domain: stream
  dtype: float
  vlen: ${ 8 * link.rows }

templates:
  imports: from gr_ccm import gui as ccm_gui
  make: |-
    ccm_gui.users_view(${link})
    ${gui_hint() % ('self.%s.widget' % context.get('id'))}

documentation: |-
  Each user's angle interval, in the line of its pilot. The view samples the stream ten times a
  second and never holds it back.

file_format: 1
