description: Rules 5 and 8. A lost board port stops the arm within 150 ms, and is opened again.
script:
  - {motion: rest, for_s: 2}
  - {motion: hand_close, for_s: 1, effort: 0.5}
  - {motion: rest, for_s: 3}
  - {motion: hand_close, for_s: 0.6, effort: 0.5}
faults:
  - {type: unplug-board, at_s: 2.6, for_s: 0.6}
expect:
  - {motors: hand_close, from_s: 2, within_ms: 500, until_s: 2.6}
  - {motors: still, from_s: 2.6, within_ms: 150, until_s: 6}
  - {fault: board port gone, from_s: 2.6, within_ms: 150, until_s: 3.2}
  - {motors: hand_close, from_s: 6, within_ms: 500, until_s: 6.6}
