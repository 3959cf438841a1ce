description: Rule 21. A twitch does not open a closed hand, and an opening that is meant does.
script:
  - {motion: rest, for_s: 2}
  - {motion: hand_close, for_s: 1}
  - {motion: rest, for_s: 2.2}
  - {motion: hand_open, for_s: 0.07, effort: 0.6}
  - {motion: rest, for_s: 1.73}
  - {motion: hand_open, for_s: 1}
expect:
  - {motors: hand_close, from_s: 2, within_ms: 500, until_s: 2.7}
  - {motors: still, from_s: 3, within_ms: 500, until_s: 7}
  - {motors: hand_open, from_s: 7, within_ms: 700, until_s: 8}
