# A PSYONIC Ability Hand, set to UART with byte stuffing (docs/devices.md).
motors:
  type: ability-hand

joints:                   # outputs: 0 index, 1 middle, 2 ring, 3 little, 4 thumb, 5 thumb rotator
  index: {outputs: [0]}
  fingers: {outputs: [1, 2, 3]}
  thumb: {outputs: [4]}

motions:                  # each label's share of each joint's speed; positive opens
  hand_open: {index: 1, fingers: 1, thumb: 1}
  hand_close: {index: -1, fingers: -1, thumb: -0.6}
  pinch: {index: -0.7, thumb: -0.7}
  point: {index: 1, fingers: -1, thumb: -0.6}
