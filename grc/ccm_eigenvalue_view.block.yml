id: ccm_eigenvalue_view
label: CCM Eigenvalue View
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
- label: eig
  domain: stream
  dtype: float
  vlen: ${ link.users * link.beams }

templates:
  imports: from gr_ccm import gui as ccm_gui
  make: |-
    ccm_gui.eigenvalue_view(${link})
    ${gui_hint() % ('self.%s.widget' % context.get('id'))}

documentation: |-
  Each user's downlink eigenvalues over the noise, as far as they are
  trained.

  Link: the CCM Link of this chain.
  GUI Hint: its place in the window, as row, column, rows, columns.

  Input eig: the power that each beam is expected to capture, [user][beam].

file_format: 1
