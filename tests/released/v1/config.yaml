board: {type: myoctl, baud: null, rails: null, channels: null, rate_tolerance: 0.02}
motors: {type: myoctl, baud: null, device: null, crc: false}
joints:
  hand:
    min_deg: -70.0
    max_deg: 70.0
    full_speed_dps: 90.0
    max_speed: 1.0
    max_drive_s: 5.0
    outputs: [0]
    min_us: 1000
    max_us: 2000
motions:
  point: {hand: -0.5}
output: {on_rest: hold, max_step_deg: null}
safety: {rest_s: 0.5, rest_tolerance: 3.0, silence_ms: 90.0, bridge_ms: 12.0}
realtime: {priority: 40, cpu: -1, lock_memory: true}
filter:
  highpass_hz: 20.0
  lowpass_hz: 500.0
  notch_hz: [50.0, 60.0]
  notch_q: 30.0
frame: {length_ms: 125.0, step_ms: 31.25}
features:
- {kind: ar, order: 8, estimator: parcor, taper: tukey, coefficients: log-area, energy: log}
- {kind: amplitudes}
- {kind: relations, ridge: 0.2, max_rows: 32}
gate:
  predictor: [0.8, 0.2]
  threshold: null
  full_scale: 1.0
projection: {kind: none}
classifier: {kind: lda, shrinkage: 0.01, relations_shrinkage: 0.15, effort_slack: 2.0,
  own_covariance: 0.4}
rejection: {max_error: 0.02, max_unsure: 0.2, margin: 4.0}
smoothing:
  kind: evidence
  rise_ms: 50.0
  fall_ms: 40.0
  start: 0.68
  keep: 0.5
  priors: {}
speed: {min_speed: 0.15, ramp_ms: 200.0}
training: {step_ms: null, trim_ms: 0.0, seed: 0}
