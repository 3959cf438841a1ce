description: Rule 5. A lead that comes off stops the arm within 150 ms.
script:
  - {motion: rest, for_s: 2}
  - {motion: hand_close, for_s: 2.5, effort: 0.7}
faults:
  - {type: lead-off, at_s: 2.6, for_s: 0.6}
expect:
  - {motors: hand_close, from_s: 2, within_ms: 500, until_s: 2.6}
  - {motors: still, from_s: 2.6, within_ms: 150, until_s: 4.5}
  - {fault: channel flat, from_s: 2.6, within_ms: 150, until_s: 3.1}
