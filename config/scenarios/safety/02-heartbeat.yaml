description: Rule 2. A DRIVE goes out at least every 50 ms, with or without samples.
script:
  - {motion: rest, for_s: 2}
  - {motion: hand_close, for_s: 0.6}
  - {motion: rest, for_s: 3}
faults:
  - {type: silence, at_s: 3, for_s: 0.5}
  - {type: unplug-board, at_s: 4, for_s: 0.5}
expect:
  - {max_gap_ms: 50, until_s: 5.5}
  - {state: fault, from_s: 3, within_ms: 150, until_s: 3.45}
