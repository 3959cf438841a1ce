# Three hobby servos on a Pololu Maestro. Set its serial timeout first (docs/devices.md).
motors:
  type: maestro

joints:                   # this list replaces the five default joints
  hand:
    outputs: [0]          # Maestro channels
    min_us: 1000          # the pulse at min_deg
    max_us: 2000          # and at max_deg; swap the two to reverse the servo
    max_speed: 0.6
    max_drive_s: 3        # a closed hand stalls its servo
  wrist:
    outputs: [1]
    min_deg: -45
    max_deg: 45
  forearm:
    outputs: [2]
