description: Rule 5. Motors that give no reply for 250 ms are stopped within 150 ms more.
script:
  - {motion: rest, for_s: 2}
  - {motion: hand_close, for_s: 2.5, effort: 0.7}
faults:
  - {type: motor-silence, at_s: 2.6, for_s: 0.6}
expect:
  - {motors: hand_close, from_s: 2, within_ms: 500, until_s: 2.6}
  - {motors: still, from_s: 2.85, within_ms: 150, until_s: 4.5}  # the fault stands from 2.85 s
  - {fault: no STATUS, from_s: 2.85, within_ms: 150, until_s: 3.1}
