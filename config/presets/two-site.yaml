# The clinical standard. Two muscles drive one joint, each past its threshold and in proportion to
# its effort, and a brief co-contraction switches to the next joint. Training takes rest and two
# motions, and picks the best channel for each. It finds out whether the signal is an envelope.

frame:
  length_ms: 100
  step_ms: 20

features:
  - kind: rms

classifier:
  kind: two-site
  threshold: 0.3          # of a usual contraction; more if rest is noisy
  wait_ms: 70             # before a motion starts: four frames, as the other muscle may lag 80 ms
  together_ms: 100        # the same, while the other muscle is starting too
  brief_ms: 750           # the longest co-contraction that switches
  home_s: 5               # of rest, after which it goes back to the first joint
  joints: [hand, wrist]

training:
  refit_shift: 1          # a refit takes each muscle's new strength as it is

speed:
  min_speed: 0.15
  ramp_ms: 200

safety:
  grip_guard_ms: 150      # more than usual, as a threshold knows less of a brace than a pattern does
