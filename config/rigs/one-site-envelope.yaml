# One-site control with a sensor that gives an envelope, such as a MyoWare or Ottobock's.
# Give this to `calibrate`, whose check of the signal has to know that before the first trial.
preset: one-site

filter: {highpass_hz: null, lowpass_hz: null, notch_hz: []}
