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
    taper: tukey
    coefficients: log-area
    energy: log           # of the signal and of its residual
  - kind: amplitudes
  - kind: relations

classifier:
  kind: lda
  shrinkage: 0.01
  relations_shrinkage: 0.15
  effort_slack: 2         # lets each class stretch along its line from weak to strong
  own_covariance: 0.4     # and take some of its own shape, once the features are few

rejection:                # thresholds are set from held-out repetitions
  max_error: 0.02
  max_unsure: 0.2
  margin: 4               # wide, to bear drift between days; 2 stops more untrained grips

smoothing:
  kind: evidence

speed:
  min_speed: 0.15
  ramp_ms: 200
