description: Rule 18. Neither a gentle nor a firm contraction is held, or taken for a fault.
script:
  - {motion: rest, for_s: 2}
  - {motion: hand_close, for_s: 0.6, effort: 0.5}
  - {motion: hand_close, for_s: 2, effort: 1.3}
  - {motion: rest, for_s: 1}
expect:
  - {state: armed, from_s: 1.8, until_s: 5.6}
  - {motors: hand_close, from_s: 2, within_ms: 500, until_s: 2.9}
