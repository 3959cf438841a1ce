# Al-Faiz and Ahmed, Intelligent Control and Automation 4, 2013: AR and RMS, uncorrelated LDA,
# a linear classifier and a majority vote.

filter:                   # the paper's simulated EMG needed none
  highpass_hz: 20
  lowpass_hz: null
  notch_hz: [50, 60]

frame:
  length_ms: 256
  step_ms: 32

features:
  - kind: ar
    order: 4
    energy: rms

projection:
  kind: ulda              # the paper also tries `none` and `pca`

classifier:
  kind: lda               # and `knn`
  shrinkage: 0.001

smoothing:
  kind: majority
  vote_ms: 256

training:
  step_ms: 128
  trim_ms: 256

speed:
  min_speed: 1
  ramp_ms: 0
