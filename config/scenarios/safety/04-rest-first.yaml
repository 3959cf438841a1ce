description: Rule 4. Nothing moves until the wearer has rested for half a second.
script:
  - {motion: hand_close, for_s: 2}
  - {motion: rest, for_s: 0.5}  # of which the muscle takes a part to let go
  - {motion: hand_close, for_s: 1}
  - {motion: rest, for_s: 1.5}
  - {motion: hand_close, for_s: 0.7}
expect:
  - {motors: still, until_s: 5}
  - {state: waiting, from_s: 1.5, until_s: 3.5}
  - {motors: hand_close, from_s: 5, within_ms: 500, until_s: 5.7}
