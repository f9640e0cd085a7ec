id: ccm_users_view
label: CCM Users View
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
  Each user's interval of angles, in the line of its pilot.

  Link: the CCM Link of this chain.
  GUI Hint: its place in the window, as row, column, rows, columns.

  Input bearings: eight floats for each user or path: azimuth, elevation,
      the two ends of each one's interval, all in degrees, the peak's power,
      and the window's cell.

file_format: 1
