# What a config that sets `rejection` or `smoothing` is laid over: each preset's values in format
# version 2, where those keys took the place of `contraction`.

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
