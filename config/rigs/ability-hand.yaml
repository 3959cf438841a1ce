# A PSYONIC Ability Hand, set to UART with byte stuffing (docs/devices.md).
motors:
  type: ability-hand

joints:                   # outputs: 0 index, 1 middle, 2 ring, 3 little, 4 thumb, 5 thumb rotator
  index: {outputs: [0]}
  fingers: {outputs: [1, 2, 3]}
  thumb: {outputs: [4]}
  rotator: {outputs: [5], full_speed_dps: 200}   # quick, as the fingers wait for it

# How closed each joint is, as [ready, closed]; ready comes first. With the rotator at 0.6, which is
# the maker's -60 degrees, the thumb meets the index finger. A key grip has it out.
grips:
  power: {index: [0, 1], fingers: [0, 1], thumb: [0, 0.6], rotator: [0.6, 0.6]}
  pinch: {index: [0, 0.6], fingers: [0, 0], thumb: [0, 0.6], rotator: [0.6, 0.6]}
  key: {index: [0.8, 0.8], fingers: [0.8, 0.8], thumb: [0, 0.8], rotator: [0, 0]}
  point: {index: [0, 0], fingers: [0, 1], thumb: [0, 0.6], rotator: [0.6, 0.6]}
