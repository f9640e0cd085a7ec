id: ccm_nmse_view
label: CCM NMSE View
category: '[CCM]/Views'
flags: [python, need_qt_gui]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: labels
  label: Labels
  dtype: raw
  default: '[''Uplink'']'
  hide: part
- id: predicted
  label: Source
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: [Predicted, NMSE Probes]
- id: subcarriers
  label: Subcarriers
  dtype: int
  default: '0'
  hide: ${ 'part' if predicted else 'all' }
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- label: in
  domain: stream
  dtype: ${ 'complex' if predicted else 'float' }
  vlen: ${ link.users * (link.antennas * max(subcarriers, 1) if predicted else 1) }
  multiplicity: ${ ccm_companion.port_count(labels and len(labels)) }

templates:
  imports: |-
    from gr_ccm import gui as ccm_gui
    from gr_ccm import companion as ccm_companion
  make: |-
    ccm_gui.nmse_view(${link}, ${labels}, ${predicted}, [max(${subcarriers}, 1)] * len(${labels}))
    ${gui_hint() % ('self.%s.widget' % context.get('id'))}

documentation: |-
  The normalised mean square error (NMSE) over the frames.

  Link: the CCM Link of this chain.
  Labels: one for each curve.
  Source: what NMSE Probes measure, or what the estimates' tags predict.
  Subcarriers: of wideband estimates whose prediction is shown; 0 for
      narrowband.
  GUI Hint: its place in the window, as row, column, rows, columns.

  Input in: for each curve an NMSE Probe, or estimates.

file_format: 1
