# Dening, Gray and Haralick, "Prosthesis control using a nearest neighbor electromyographic
# pattern classifier", IEEE Trans. Biomed. Eng. 30, 1983.
# For sensors that output the envelope, add config/rigs/envelope-sensors.yaml.

filter:
  highpass_hz: 100
  lowpass_hz: 1500
  notch_hz: []

frame:                    # the paper gives no smoothing time; this is a mean over the frame
  length_ms: 200
  step_ms: 50

features:
  - kind: envelope        # half-wave rectified, then scaled to unit length

gate:                     # direction cosines have no amplitude, so rest is told by power
  predictor: [0, 0]

classifier:
  kind: knn
  k: 1
  standardize: false
  references: pruned      # Hart, then pruning; their other table is `sampled` with `per_class: 5`

speed:
  min_speed: 1
  ramp_ms: 0
