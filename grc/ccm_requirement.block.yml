id: ccm_requirement
label: CCM Requirement
category: '[CCM]/Settings'
flags: [python, show_id]

parameters:
- id: condition
  label: Condition
  dtype: raw
  default: 'True'
- id: reason
  label: Reason
  dtype: string
  default: This flowgraph was built for other settings.
  hide: part

value: ${ ccm_companion.require(condition, reason) }

templates:
  imports: from gr_ccm import companion as ccm_companion
  var_make: self.${id} = ${id} = ccm_companion.require(${condition}, ${reason})

documentation: |-
  Turns red, and stops the flowgraph from running, while a condition that it
  was built for does not hold.

  Condition: a Python expression, such as link.users == 1.
  Reason: what the error then says.

file_format: 1
