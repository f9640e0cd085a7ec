id: ccm_beam_view
label: CCM Beam View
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
- label: beams
  domain: stream
  dtype: complex
  vlen: ${ link.users * link.beams * link.antennas }

templates:
  imports: from gr_ccm import gui as ccm_gui
  make: |-
    ccm_gui.beam_view(${link})
    ${gui_hint() % ('self.%s.widget' % context.get('id'))}

documentation: |-
  The gain of each user's training beams together, at zero elevation.

  Link: the CCM Link of this chain.
  GUI Hint: its place in the window, as row, column, rows, columns.

  Input beams: the training beams, [user][beam][antenna], orthonormal and
      strongest first.

file_format: 1
