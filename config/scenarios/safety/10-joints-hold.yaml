description: Rule 10. A hand stays where it is at rest, and through a fault and a restart.
script:
  - {motion: rest, for_s: 2}
  - {motion: hand_close, for_s: 0.7}
  - {motion: rest, for_s: 5}
faults:
  - {type: rail, at_s: 4, for_s: 0.5}
  - {type: restart, at_s: 5, for_s: 0.5}
expect:
  - {motors: hand_close, from_s: 2, within_ms: 500, until_s: 2.7}
  - {max_travel_deg: 1, from_s: 2.7, within_ms: 600, until_s: 7.7}
  - {state: armed, from_s: 7.5, until_s: 7.7}
