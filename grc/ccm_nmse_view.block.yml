id: ccm_nmse_view
label: CCM NMSE View
category: '[CCM]'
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
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- label: in
  domain: stream
  dtype: ${ 'complex' if predicted else 'float' }
  vlen: ${ link.users * (link.antennas if predicted else 1) }
  multiplicity: ${ len(labels) }

templates:
  imports: from gr_ccm import gui as ccm_gui
  make: |-
    ccm_gui.nmse_view(${link}, ${labels}, ${predicted})
    ${gui_hint() % ('self.%s.widget' % context.get('id'))}

documentation: |-
  NMSE over the frames, one curve per label: measured by NMSE Probes, or as predicted in the
  tags of narrowband estimates. The view samples the stream ten times a second and never holds
  it back.

file_format: 1
