description: Rule 13. Stop holds through a rest, until the wearer presses the rhythm that releases it.
script:
  - {motion: rest, for_s: 2}
  - {motion: hand_close, for_s: 1, effort: 0.5}
  - {motion: rest, for_s: 1.2}
  - {motion: hand_close, for_s: 0.8}
  - {motion: rest, for_s: 5}
  - {motion: hand_close, for_s: 0.6, effort: 0.5}
faults:
  - {type: button, at_s: 2.6, for_s: 0.3}
  - {type: button-unlock, at_s: 5}
expect:
  - {motors: hand_close, from_s: 2, within_ms: 500, until_s: 2.6}
  - {motors: still, from_s: 2.6, within_ms: 150, until_s: 10}
  - {fault: Stop button, from_s: 2.6, within_ms: 150, until_s: 8}
  - {motors: hand_close, from_s: 10, within_ms: 500, until_s: 10.6}
