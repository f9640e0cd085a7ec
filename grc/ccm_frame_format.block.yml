id: ccm_frame_format
label: CCM Frame Format
category: '[CCM]/Settings'
flags: [python, show_id]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: scheduling
  label: Scheduling
  dtype: enum
  default: fixed
  options: [fixed, live, lockstep]
  option_labels: [Fixed, Live, Lockstep]
- id: sample_rate_hz
  label: Sample Rate (Hz)
  dtype: real
  default: 1e6
- id: period_s
  label: Period (s)
  dtype: real
  default: '0.02'
- id: lead_frames
  label: Lead (frames)
  dtype: int
  default: '8'
  hide: part
- id: pilots
  label: Pilots
  dtype: raw
  default: None
  hide: part
- id: slot_length
  label: Slot Length
  dtype: int
  default: '16'
  hide: part
- id: guard
  label: Guard
  dtype: int
  default: '4'
  hide: part
- id: subcarriers
  label: Subcarriers
  dtype: int
  default: '0'
  hide: ${ 'none' if subcarriers else 'part' }
- id: comb
  label: Comb
  dtype: int
  default: '2'
  options: ['2', '4', '8']
  hide: ${ 'part' if subcarriers else 'all' }
- id: cyclic_shifts
  label: Cyclic Shifts
  dtype: int
  default: '1'
  hide: ${ 'part' if subcarriers else 'all' }
- id: wideband_beams
  label: Wideband Beams
  dtype: int
  default: '0'
  hide: ${ 'none' if subcarriers or wideband_beams else 'all' }
- id: max_offset_hz
  label: Largest Offset (Hz)
  dtype: raw
  default: None
  hide: part
- id: payload
  label: Payload
  dtype: enum
  default: none
  options: [none, qpsk, 16qam, 64qam]
  option_labels: [None, QPSK, 16-QAM, 64-QAM]
  hide: ${ 'part' if payload == 'none' else 'none' }
- id: payload_symbols
  label: Payload Symbols
  dtype: int
  default: '64'
  hide: ${ 'all' if payload == 'none' else 'part' }

value: ${ ccm_companion.renew() or
  gr_ccm.FrameFormat(link, scheduling=scheduling, sample_rate_hz=sample_rate_hz, period_s=period_s,
  lead_frames=lead_frames, pilots=pilots, slot_length=slot_length, guard=guard, subcarriers=subcarriers,
  comb=comb, cyclic_shifts=cyclic_shifts, max_offset_hz=max_offset_hz, wideband_beams=wideband_beams,
  payload=None if payload == 'none' else payload, payload_symbols=payload_symbols) }

asserts:
- ${ subcarriers == 0 or subcarriers >= 36 }
- ${ slot_length >= 2 }
- "${ link.uses_covariance or not wideband_beams  # wideband beams need a method with a covariance }"

templates:
  imports: |-
    import gr_ccm
    from gr_ccm import companion as ccm_companion
  var_make: self.${id} = ${id} = gr_ccm.FrameFormat(${link}, scheduling='${scheduling}', sample_rate_hz=${sample_rate_hz},
    period_s=${period_s}, lead_frames=${lead_frames}, pilots=${pilots}, slot_length=${slot_length},
    guard=${guard}, subcarriers=${subcarriers}, comb=${comb}, cyclic_shifts=${cyclic_shifts}, max_offset_hz=${max_offset_hz},
    payload=${ None if str(payload) == 'none' else repr(str(payload)) }, payload_symbols=${payload_symbols},
    wideband_beams=${wideband_beams})

documentation: |-
  What base station and users agree on.

  Link: the CCM Link of this chain.
  Scheduling: Fixed gives user k pilot k. The other two let users who are
      apart in angle share pilots: Live with radios, Lockstep in a
      simulation.
  Sample Rate: that of the radios.
  Period: from frame to frame, with radios.
  Lead: how far ahead of their time bursts go to the radio.
  Pilots: the orthogonal ones in a frame; None means one for each user.
  Slot Length: the samples that are measured of a pilot or a training beam.
  Guard: the samples on either side of those.
  Subcarriers: the length of wideband pilots, at least 36; 0 for narrowband.
      Give the link Paths too.
  Comb: a wideband pilot takes one subcarrier in so many.
  Cyclic Shifts: the wideband pilots that share those subcarriers.
  Wideband Beams: so many beams in angle and delay train the downlink on all
      subcarriers; 0 trains the link's beams at one frequency.
  Largest Offset: of a user's carrier; None means 1% of the sample rate, up
      to 10 kHz.
  Payload: makes room for test data in both directions, on this
      constellation.
  Payload Symbols: how many in each frame.

file_format: 1
