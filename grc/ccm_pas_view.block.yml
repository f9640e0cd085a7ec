id: ccm_pas_view
label: CCM PAS View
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
  Each user's power angular spectrum over azimuth. Below it a line shows its
  history, and a panel or a circle a map of azimuth and elevation.

  Link: the CCM Link of this chain.
  GUI Hint: its place in the window, as row, column, rows, columns.

  Input pas: the power angular spectrum (PAS) of each user or path, in the
      link's cells.

file_format: 1
