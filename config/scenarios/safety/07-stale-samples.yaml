description: Rule 7. Samples that waited out a stall of the host, short or long, move nothing.
script:
  - {motion: rest, for_s: 2}
  - {motion: hand_close, for_s: 1, effort: 0.5}
  - {motion: rest, for_s: 1.55}
  - {motion: hand_close, for_s: 0.3}  # all of it during the long stall
  - {motion: rest, for_s: 2.15}
  - {motion: hand_close, for_s: 0.6, effort: 0.5}
faults:
  - {type: host-stall, at_s: 2.6, for_s: 0.11}  # too short for the motors' own timeout
  - {type: host-stall, at_s: 4.5, for_s: 0.6}
expect:
  - {motors: hand_close, from_s: 2, within_ms: 500, until_s: 2.6}
  - {motors: still, from_s: 2.6, within_ms: 50, until_s: 7}
  - {state: armed, from_s: 4.3, until_s: 4.5}
  - {motors: hand_close, from_s: 7, within_ms: 500, until_s: 7.6}
