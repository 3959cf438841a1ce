# For sensors that give only an envelope, such as Ottobock's electrodes and MyoWare. It needs two
# or more of them, at 50 Hz or more. Calibrate in several arm postures.

filter:                   # the level is the signal, so nothing may remove it
  highpass_hz: null
  lowpass_hz: null
  notch_hz: []

frame:
  length_ms: 250          # envelopes are slow, and few samples fit a frame
  step_ms: 40

features:
  - kind: levels

classifier:
  kind: lda
  shrinkage: 0.001
  effort_slack: 2
  own_covariance: 0.6

training:
  refit_shift: 1          # envelopes shift class by class from day to day

contraction:              # a hidden Markov model of its phases, from onset to release
  trust: 2                # in the evidence of each frame
  start: 0.93             # the belief past which a motion runs
  keep: 0.2               # and down to which it runs on, as the belief in an envelope wavers
  rejection_bias: 1.5     # log odds added for unfamiliar activity
  restless_rejection: 1.5 # and these, times how restless the level is, as in typing

speed:
  min_speed: 0.05         # of a motion that is only just believed in
  ramp_ms: 100            # the least time from still to full speed
