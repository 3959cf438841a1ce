# Erim, "EMG pattern classification based on AR modeling", MSc thesis, Boğaziçi University, 1986.
# She used one channel (--channels 1). With more, the distances are summed over them.

filter:
  highpass_hz: 2          # she removes each record's mean; this is the causal equivalent
  lowpass_hz: null
  notch_hz: []

frame:
  length_ms: 125          # 256 samples at 2048 Hz
  step_ms: 93.75          # 192 samples

features:
  - kind: spectra
    order: 4
    taper: none
    moments: covariance   # 15 multiplications a reference, and exactly her filtering

gate:                     # both are fitted to the wearer's rest
  predictor: null         # hers: [0.8, 0.2]
  threshold: null         # hers: 1.0e-3, with `full_scale: 2048` for 12-bit counts

classifier:
  kind: itakura-saito
  distance: log-ratio     # spectral shape alone
  k: 3
  references: hart

smoothing:
  kind: majority
  vote_ms: 281.25         # the last three decisions

speed:                    # on or off
  min_speed: 1
  ramp_ms: 0

output:
  on_rest: hold           # in the thesis, relaxing reverses the motion; opt in with `return`
