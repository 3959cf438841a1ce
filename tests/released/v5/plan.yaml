motions:
- hand_open
- hand_close
- wrist_flexion
- wrist_extension
- pronation
- supination
repetitions: 3
postures: true
