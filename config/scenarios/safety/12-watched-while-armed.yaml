description: Rule 12. An electrode that fails on a resting arm is noticed before the next motion.
script:
  - {motion: rest, for_s: 3}
  - {motion: hand_close, for_s: 1}
faults:
  - {type: lead-off, at_s: 2, for_s: 2}
expect:
  - {state: armed, from_s: 1.8, until_s: 2}
  - {state: fault, from_s: 2, within_ms: 150, until_s: 3.9}
  - {motors: still, from_s: 2, within_ms: 150, until_s: 3.9}
