# Karlık, Turkish Journal of Electrical Engineering 7, 1999: AR coefficients and a perceptron.

filter:
  highpass_hz: 2          # the paper removes each record's mean
  lowpass_hz: null
  notch_hz: []

frame:
  length_ms: 83.33        # 400 samples at 4800 Hz
  step_ms: 83.33

features:
  - kind: ar
    order: 4
    taper: blackman
    energy: power

classifier:
  kind: perceptron
  hidden: [24]            # the paper gives no size
  units: logistic         # with targets of 0.9 and 0.1
  rate: 4
  momentum: 0.1
  passes: 5000            # at most
  max_patterns: 360000    # the paper's 5000 passes of 72 patterns
  input_scale: 0.15       # about the spread of its coefficients; a rate of 4 needs small inputs

training:
  step_ms: 10             # overlapping frames recover what the taper leaves out

speed:
  min_speed: 1
  ramp_ms: 0
