description: Rule 6. A few damaged packets are bridged, and many stop the arm.
script:
  - {motion: rest, for_s: 2}
  - {motion: hand_close, for_s: 2, effort: 0.5}
faults:
  - {type: flipped-bytes, at_s: 2, for_s: 0.8, amount: 0.0005}
  - {type: flipped-bytes, at_s: 2.8, for_s: 1.2, amount: 0.2}
expect:
  - {motors: hand_close, from_s: 2, within_ms: 500, until_s: 2.8}
  - {motors: still, from_s: 2.8, within_ms: 150, until_s: 4}
