# What a config that sets `rejection` or `smoothing` is laid over: each preset's values in format
# version 2, where those keys took the place of `contraction`. The speed then equals the effort.
#
# smoothing, with each default:
#   kind: majority        or `evidence`
#   vote_ms: 0            of frames that vote. A doubted frame votes for rest, and so does a tie
#   rise_ms: 50           the time constant with which evidence follows confidence up
#   fall_ms: 40           and down
#   start: 0.68           the evidence that starts a motion
#   keep: 0.5             and that below which it ends
#   stop_on: none         frames of a rival class that end it at once: `unfamiliar` ones, or `any`
#   by_parts: false       judge `a+b` joint by joint
#   priors                weighs what may follow what, as in {hand_close: {pronation: 0.2}}
#
# rejection, which training fixes:
#   max_error: 0.02       the share of sure frames that may be wrong on held-out repetitions
#   max_unsure: 0.2       the most frames that are given up for that
#   margin: 4             a frame this many times its class's usual distance is unfamiliar
#   max_novelty           so is one above this. Novelty rises from 0 with distance and ambiguity
#   certain_below         the novelty below which a frame starts its motion at once
#   pattern_weight: 0.2   how much more novel a frame is for levels that are unlike its class's
#   restless_rejection: 0 and once the level has jumped about for some seconds
#   forgiveness: 0        how much of the novelty that drift adds is allowed for

parcor-knn:
  rejection:
    max_error: 0.02
    max_unsure: 0.2
    margin: 2
    max_novelty: 1.35
    certain_below: 0.9
    pattern_weight: 0.4
    forgiveness: 1
    restless_rejection: 0.3
  smoothing:
    kind: evidence
    by_parts: true
    rise_ms: 70
    fall_ms: 20
    start: 0.9
    keep: 0.25
    stop_on: any
parcor-lda:
  rejection:
    max_error: 0.02
    max_unsure: 0.2
    margin: 4
    max_novelty: 0.7
    certain_below: 0.8
    pattern_weight: 0.8
    forgiveness: 3.5
    restless_rejection: 0.55
  smoothing:
    kind: evidence
    by_parts: true
    rise_ms: 85
    fall_ms: 18
    start: 0.935
    keep: 0.24
    stop_on: unfamiliar
envelope:
  rejection:
    max_error: 0.02
    max_unsure: 0.3
    margin: 4
    max_novelty: 1.5
    certain_below: 0
  smoothing:
    kind: evidence
    by_parts: true
    rise_ms: 47
    fall_ms: 30
    start: 0.72
    keep: 0.33
