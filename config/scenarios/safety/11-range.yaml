description: Rule 11. A joint is not driven past its range, and the way back is open.
script:
  - {motion: rest, for_s: 2}
  - {motion: hand_close, for_s: 3.5}
  - {motion: rest, for_s: 0.7}
  - {motion: hand_open, for_s: 1}
expect:
  - {motors: hand_close, from_s: 2, within_ms: 500, until_s: 2.6}
  - {motors: still, from_s: 5, until_s: 5.5}
  - {state: armed, from_s: 2, until_s: 7.2}
  - {motors: hand_open, from_s: 6.2, within_ms: 700, until_s: 7.2}
