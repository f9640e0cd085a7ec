id: ccm_payload_precoder
label: CCM Payload Precoder
category: '[CCM]/Data'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: frame_format
  label: Frame Format
  dtype: raw
  default: frame_format
  hide: part
- id: method
  label: Method
  dtype: enum
  default: rzf
  options: [rzf, zf, mr]
  option_labels: [RZF, ZF, MR]
- id: per_antenna
  label: Power Limit
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: [Per antenna, Total]
  hide: part
- id: matched
  label: Estimates
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: [Wait for them (simulation), The newest (radios)]
- id: age_frames
  label: Age (frames)
  dtype: int
  default: '0'
  hide: ${ 'part' if matched else 'all' }

inputs:
- label: training
  domain: stream
  dtype: complex
  vlen: ${ link.antennas }
- label: est
  domain: stream
  dtype: complex
  vlen: ${ link.users * link.antennas }
  hide: ${ not matched }
- id: estimates
  domain: message
  hide: ${ matched }

outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: ${ link.antennas }

asserts:
- ${ frame_format.payload }

templates:
  imports: from gr_ccm import blocks as ccm_blocks
  make: ccm_blocks.payload_precoder(${link}, ${frame_format}, ccm_blocks.constellation(${frame_format}.payload),
    '${method}', ${per_antenna}, ${matched}, ${age_frames} * ${matched})

documentation: |-
  Adds every user's precoded test data to the training frames.

  Link: the CCM Link of this chain.
  Frame Format: the CCM Frame Format of this chain.
  Method: regularised zero forcing, zero forcing or maximum ratio.
  Power Limit: 1 in total, or also 1/M on each of M antennas.
  Estimates: a simulation waits for those of each frame. A radio cannot, and
      takes the newest.
  Age: in a simulation, how much later an estimate is used.

  Input training: the Base Station's training frames.
  Input est: its downlink estimates, in a simulation.
  Input estimates: its message of that name, with radios.
  Output out: the frames to send.

file_format: 1
