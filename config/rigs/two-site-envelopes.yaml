# Two-site control with two sensors that give an envelope, such as MyoWare or Ottobock's.
# Give this to `calibrate`, whose check of the signal has to know that before the first trial.
preset: two-site

filter: {highpass_hz: null, lowpass_hz: null, notch_hz: []}
