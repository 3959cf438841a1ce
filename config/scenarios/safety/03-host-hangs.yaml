description: Rule 3. The motors stop by themselves 150 ms after the last DRIVE.
script:
  - {motion: rest, for_s: 2}
  - {motion: hand_close, for_s: 2, effort: 1.5}
faults:
  - {type: host-stall, at_s: 2.55, for_s: 1}
expect:
  - {motors: hand_close, from_s: 2, within_ms: 500, until_s: 2.55}
  # At the full speed of 90° a second: 150 ms, and the 35 ms by which a reported angle is behind.
  - {max_travel_deg: 16.7, from_s: 2.55, until_s: 4}
