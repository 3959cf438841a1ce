script:
  - {motion: rest, for_s: 2}
  - {motion: hand_close, for_s: 1}
faults:
  - {type: rail, at_s: 2.6, for_s: 1, channel: 2}
expect:
  - {motors: hand_close, from_s: 2, within_ms: 400, until_s: 2.6}
  - {fault: "channel railed: ch2", from_s: 2.6, within_ms: 150, until_s: 3}
