board: {type: myoctl, baud: null, rails: null, channels: null, rate_tolerance: 0.02, address: null}
motors: {type: myoctl, baud: null, device: null, crc: false, build: arm}
joints:
  hand: {min_deg: -70.0, max_deg: 70.0, full_speed_dps: 90.0, max_speed: 1.0, max_drive_s: 5.0, outputs: null, min_us: 1000,
    max_us: 2000}
  wrist: {min_deg: -70.0, max_deg: 70.0, full_speed_dps: 90.0, max_speed: 1.0, max_drive_s: 5.0, outputs: null,
    min_us: 1000, max_us: 2000}
  forearm: {min_deg: -70.0, max_deg: 70.0, full_speed_dps: 90.0, max_speed: 1.0, max_drive_s: 5.0, outputs: null,
    min_us: 1000, max_us: 2000}
  deviation: {min_deg: -70.0, max_deg: 70.0, full_speed_dps: 90.0, max_speed: 1.0, max_drive_s: 5.0, outputs: null,
    min_us: 1000, max_us: 2000}
  elbow: {min_deg: -70.0, max_deg: 70.0, full_speed_dps: 90.0, max_speed: 1.0, max_drive_s: 5.0, outputs: null,
    min_us: 1000, max_us: 2000}
motions: {}
grips: {}
output: {on_rest: hold, max_step_deg: null}
safety: {rest_s: 0.5, rest_tolerance: 3.0, silence_ms: 90.0, bridge_ms: 12.0, grip_guard_ms: 150.0}
realtime: {priority: 40, cpu: -1, lock_memory: true}
electrodes: {layout: any}
filter:
  highpass_hz: 20.0
  lowpass_hz: 500.0
  notch_hz: [50.0, 60.0]
  notch_q: 30.0
frame: {length_ms: 100.0, step_ms: 20.0}
features:
- {kind: rms}
gate: null
projection: {kind: none}
classifier:
  kind: two-site
  threshold: 0.3
  thresholds: {}
  wait_ms: 70.0
  home_s: 5.0
  together_ms: 100.0
  brief_ms: 750.0
  joints: [hand, wrist]
follow_drift: false
contraction: null
rejection: null
smoothing: {kind: majority, vote_ms: 0.0}
speed: {min_speed: 0.15, ramp_ms: 200.0}
training: {step_ms: null, trim_ms: 0.0, harder: null, refit_shift: 1.0, seed: 0}
