id: ccm_delay_view
label: CCM Delay View
category: '[CCM]/Views'
flags: [python, need_qt_gui]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: subcarriers
  label: Subcarriers
  dtype: raw
  default: frame_format.subcarriers
  hide: part
- id: spacing_hz
  label: Spacing (Hz)
  dtype: raw
  default: None
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- label: uplink
  domain: stream
  dtype: complex
  vlen: ${ link.users * link.antennas * (subcarriers if isinstance(subcarriers, int) else len(subcarriers)) }

asserts:
- "${ not isinstance(subcarriers, int) or subcarriers > 1  # delays need wideband estimates }"

templates:
  imports: from gr_ccm import gui as ccm_gui
  make: |-
    ccm_gui.delay_view(${link}, ${subcarriers}, ${spacing_hz})
    ${gui_hint() % ('self.%s.widget' % context.get('id'))}

documentation: |-
  The users' power in angle and delay, from wideband estimates.

  Link: the CCM Link of this chain.
  Subcarriers: how many values each antenna has, or the index of each.
  Spacing: of those indices, for delays in µs; None shows them in units of 1
      / bandwidth.
  GUI Hint: its place in the window, as row, column, rows, columns.

  Input uplink: the uplink estimates, [user][antenna][subcarrier].

file_format: 1
