# For `myoctl sim --scenario`. The script repeats; each fault happens once.
script:
  - {motion: rest, for_s: 2}
  - {motion: hand_close, for_s: 2, effort: 0.8}
  - {motion: rest, for_s: 2}
  - {motion: hand_open, for_s: 2}

faults:
  - {type: flipped-bytes, at_s: 2, for_s: 4, amount: 0.0005}
  - {type: lead-off, at_s: 7, for_s: 0.5, channel: 2}
  - {type: unplug-board, at_s: 11, for_s: 1}
  - {type: wrap, at_s: 15}
  - {type: hum, at_s: 20, for_s: 3, amount: 0.5}
  - {type: unplug-motors, at_s: 27, for_s: 1}
