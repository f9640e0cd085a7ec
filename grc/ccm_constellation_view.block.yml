id: ccm_constellation_view
label: CCM Constellation View
category: '[CCM]/Views'
flags: [python, need_qt_gui]

parameters:
- id: frame_format
  label: Frame Format
  dtype: raw
  default: frame_format
  hide: part
- id: single
  label: Side
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: [One user, Base station]
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- label: symbols
  domain: stream
  dtype: complex
  vlen: ${ (1 if single else frame_format.link.users) * frame_format.payload_symbols }

asserts:
- ${ frame_format.payload }

templates:
  imports: from gr_ccm import gui as ccm_gui
  make: 'ccm_gui.constellation_view(${frame_format}, ${single})

    ${gui_hint() % (''self.%s.widget'' % context.get(''id''))}'

documentation: |-
  The symbols of a Payload Receiver, in a colour for each user, around the
  ideal points.

  Frame Format: the CCM Frame Format of this chain.
  Side: whose receiver it is.
  GUI Hint: its place in the window, as row, column, rows, columns.

  Input symbols: the data symbols, [user][symbol].

file_format: 1
