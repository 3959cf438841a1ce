description: Rule 19. A co-contraction while the arm is stopped does not switch its joint.
script:
  - {motion: rest, for_s: 3}
  - {motion: hand_open+hand_close, for_s: 0.3}
  - {motion: rest, for_s: 3.7}
  - {motion: hand_close, for_s: 0.7}
faults:
  - {type: button-unlock, at_s: 2}  # which stops the arm first
expect:
  - {fault: Stop button, from_s: 2, within_ms: 150, until_s: 5}
  - {motors: hand_close, from_s: 7, within_ms: 500, until_s: 7.7}
