description: Rule 14. Two bumps, a lean and a panic on the button all leave the arm stopped.
script:
  - {motion: rest, for_s: 12}
faults:
  - {type: button, at_s: 2, for_s: 0.3}  # Stop
  - {type: button, at_s: 3.6, for_s: 0.05}
  - {type: button, at_s: 3.9, for_s: 0.05}
  - {type: button, at_s: 5.2, for_s: 2}
  - {type: button, at_s: 8.5, for_s: 0.2}
  - {type: button, at_s: 8.9, for_s: 0.2}
  - {type: button, at_s: 9.3, for_s: 0.2}
expect:
  - {state: armed, from_s: 1.8, until_s: 2}
  - {fault: Stop button, from_s: 2, within_ms: 150, until_s: 12}
