# For a wearer with one good muscle. It drives the hand in proportion to its effort, closing and
# opening by turns. Training takes rest and one motion, and picks the best channel. It finds out
# whether the signal is an envelope.

frame:
  length_ms: 100
  step_ms: 20

features:
  - kind: rms

classifier:
  kind: one-site
  threshold: 0.3          # of a usual contraction; more if rest is noisy
  wait_ms: 70             # before a motion starts
  pause_ms: 800           # of rest, after which the next contraction goes the other way
  home_s: 5               # of rest, after which it closes, so that no one brace opens the hand
  joint: hand

training:
  refit_shift: 1          # a refit takes the muscle's new strength as it is

speed:
  min_speed: 0.15
  ramp_ms: 200

safety:
  grip_guard_ms: 150      # more than usual, as a threshold knows less of a brace than a pattern does
