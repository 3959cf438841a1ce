# The most accurate preset: PARCOR log-area ratios, log energies, amplitudes and the relations
# between channels, with shrinkage LDA.

filter:
  highpass_hz: 20
  lowpass_hz: 500
  notch_hz: [50, 60]

frame:
  length_ms: 125
  step_ms: 31.25

features:
  - kind: ar
    order: 8
    samples_per_order: 12 # so a lower one below about 800 Hz
    taper: tukey
    coefficients: log-area
    energy: log           # of the signal and of its residual
  - kind: amplitudes
  - kind: relations

classifier:
  kind: lda
  shrinkage: 0.07
  relations_shrinkage: 0.25
  effort_slack: 2         # lets each class stretch along its line from weak to strong
  own_covariance: 0.4     # and take some of its own shape, once the features are few

follow_drift: true        # and say when the signal no longer fits

training:
  harder: 2               # also learn each motion at twice its recorded effort

contraction:              # a hidden Markov model of its phases, from onset to release
  trust: 0.7              # in the evidence of each frame
  start: 0.88             # the belief past which a motion runs
  rejection_bias: 0.5     # log odds added for unfamiliar activity
  restless_rejection: 3   # and these, times how restless the level is, as in typing

speed:
  min_speed: 0.05         # of a motion that is only just believed in
  ramp_ms: 100            # the least time from still to full speed
