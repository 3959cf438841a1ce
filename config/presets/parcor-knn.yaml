# The default: the thesis's method, made fit for use. PARCOR spectra on 1 to 16 channels, and the
# nearest references by Itakura-Saito distance, with gain. Rest is a class like any other.

filter:
  highpass_hz: 20         # removes the offset and movement artefact
  lowpass_hz: 500         # left out where the rate is too low for it
  notch_hz: [50, 60]      # mains, on either side of the Atlantic

frame:
  length_ms: 125
  step_ms: 31.25

features:
  - kind: spectra
    order: 8
    samples_per_order: 12 # so a lower one below about 800 Hz
    taper: tukey          # without it, the frame's edges swamp the quiet top of the spectrum

classifier:
  kind: itakura-saito
  distance: gain
  gain_weight: 0.05       # the channels' levels against their spectral shapes
  weight_samples: 250     # and more so in frames shorter than this
  k: 3                    # add up each class's three smallest distances
  references: centroids   # means of similar frames; `hart` keeps raw frames, as the thesis does
  per_class: 24

follow_drift: true        # and say when the signal no longer fits

training:
  harder: 2               # also learn each motion at twice its recorded effort

contraction:              # a hidden Markov model of its phases, from onset to release
  trust: 0.7              # in the evidence of each frame
  start: 0.88             # the belief past which a motion runs
  rejection_bias: 1       # log odds added for unfamiliar activity
  restless_rejection: 2   # and these, times how restless the level is, as in typing

speed:
  min_speed: 0.05         # of a motion that is only just believed in
  ramp_ms: 100            # the least time from still to full speed
