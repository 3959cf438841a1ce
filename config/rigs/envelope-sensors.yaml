# Hobby sensors that output the envelope, such as MyoWare, on an Arduino that prints text lines.
# Give this to `calibrate` or `train`: it changes what the model learns. Needs two or more sensors.
preset: dening-1983

board:
  type: text
  baud: 115200
  rails: [-1, 1023]       # an envelope may rest at 0, which must not count as railed

filter:                   # the level is the signal, so nothing may remove it
  highpass_hz: null
  lowpass_hz: null

features:
  - kind: envelope
    rectify: false
