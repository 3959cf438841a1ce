# Chu, Moon, Lee, Kim and Mun, IEEE/ASME Trans. Mechatronics 12, 2007: wavelet packets on a local
# discriminant basis, an LDA projection and a perceptron.

filter:                   # the band of their electrodes
  highpass_hz: 10
  lowpass_hz: 450
  notch_hz: []

frame:
  length_ms: 250
  step_ms: 125

features:
  - kind: wavelet-packets
    depth: 4

projection:
  kind: lda
  scatter: total
  dimensions: 8
  shrinkage: 0.9          # a short calibration has fewer frames than features

classifier:
  kind: perceptron
  hidden: [9, 9]
  units: bipolar
  rate: 0.05              # the paper gives neither rate nor passes
  passes: 300

training:
  step_ms: 31.25          # overlapping frames make up for a short calibration

speed:
  min_speed: 1
  ramp_ms: 0

output:
  max_step_deg: 7.5       # joint targets move at most this far a decision
