"""The one decoder. Live control, replay, evaluation and benchmarks all push samples through it."""

from __future__ import annotations

import io
import os
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from controller.arrays import Floats
from controller.compat import frame_rules, snapshots
from controller.decision import Decision
from controller.decoding.chain import (
    bind_features,
    drifting_columns,
    feature_terms,
    linear_columns,
    make_framer,
)
from controller.decoding.classifiers.direct import Direct
from controller.decoding.control import REASONS, Decider, DecisionInputs, Majority, related_classes
from controller.decoding.drift import Drift
from controller.decoding.frame_record import FrameRecord
from controller.decoding.masking import Mask
from controller.decoding.model import Model
from controller.decoding.ring import Ring, rolls
from controller.decoding.stage import Learned, Step
from controller.errors import InputError, blaming
from controller.kernels import control
from controller.kernels.fusion import fuse
from controller.kernels.jit import bind
from controller.labels import IGNORE, REST
from controller.settings.preferences import Preferences

# In mean novelty over the usual, past which a refit is advised. The first is for rules that
# decide frame by frame. The second parted poor control from good on half of the public subjects.
MAX_MISFIT, MAX_CONTRACTION_MISFIT = 1.0, 0.35


class Decoder:
    """Turns a stream of samples into decisions. Every kernel is compiled when it is built.

        decoder = myoctl.Decoder.load("arm.npz")  # or myoctl.Decoder(model)
        for sample, raw, motion, speed in decoder.push(samples):
            ...

    `rate_hz` and `channels` say what it must be fed, and `labels` what it can decide. A decoder
    alone applies none of the safety rules; `myoctl run` does.
    """

    def __init__(self, model: Model) -> None:
        header = model.header
        self.model = model
        self.rate_hz = header.rate_hz
        self.channels = header.input_channels
        self.labels = header.names
        self.consumed = 0
        # The rest is internal: the stages and their buffers. Others read `record()`.
        self.framer = make_framer(model)
        self.levels = self.framer.levels
        self.confidence = np.zeros(len(self.labels))
        self.verdict = np.zeros(1, control.VERDICT)
        self.mask: Mask | None = None
        self.ring: Ring | None = None
        self.drift: Drift | None = None
        self.steps: dict[str, list[Step]] = {}
        self._memories = [self.verdict, self.framer.frame, self.framer.state]

        self.steps["features"], self.features = bind_features(model, self.framer.frame)
        self._bind_following()
        inputs = self._bind_classifying()
        self._decider = self._bind_deciding(inputs)
        layer = model.stages["speed"].take("efforts", len(header.motions), len(self.levels) + 1)
        estimate = bind(control.estimate_efforts, inputs.levels, layer, inputs.efforts)
        self.steps["decision"] = [estimate, *self._decider.steps]
        self._memories += self._decider.memories
        steps = [step for stage in self.steps.values() for step in stage]
        self._steps = fuse(steps)
        self._usual_shape = (header.step, self.channels)
        # Blocks of one step that end past a frame leave a surplus, which waits here unfiltered.
        self._inbox = np.zeros((2 * header.step, self.channels))
        self._surplus_count = np.zeros(1, np.int64)
        self._whole_step = fuse([*self.framer.bind_step(self._inbox, self._surplus_count), *steps])
        self._outcome = partial(control.OUTCOME.unpack_from, self.verdict.data.cast("B"))
        self._commands = [(*motions, REST) for motions in header.commands]
        self.reset()

    def _bind_following(self) -> None:
        """The stages that bring `features` back to what they were in training."""
        header = self.model.header
        stages = self.model.stages
        step_s = header.nominal_step_s
        if learned := stages["mask"]:
            self.mask = Mask(header, learned, self.features, self.levels, self.verdict)
            self.steps["mask"] = self.mask.steps
            self._memories += self.mask.memories
        if header.is_ring:
            feature_rolls = rolls(feature_terms(header), len(self.levels))
            self.ring = Ring(stages["ring"], self.features, feature_rolls, self.levels, step_s)
            self.steps["ring"], self.features = self.ring.steps, self.ring.features
            self._memories += self.ring.memories
        # With the ring turned back, but the drift still in them.
        self.placed_features = self.features
        self.placed_levels = self.ring.levels if self.ring else self.levels
        if header.settings.follow_drift:
            followed = np.array(
                [name in self.model.labels and name != IGNORE for name in self.labels]
            )
            columns = drifting_columns(header)
            self.drift = Drift(
                stages["drift"], self.features, columns, followed, step_s, self.verdict
            )
            self.steps["drift"], self.features = self.drift.steps, self.drift.features
            self._memories += self.drift.memories

    def _bind_classifying(self) -> DecisionInputs:
        header = self.model.header
        settings = header.settings
        stages = self.model.stages
        self.steps["projection"], x = settings.projection.bind(stages["projection"], self.features)
        self.steps["classifier"], scores = settings.classifier.bind(stages["classifier"], x)
        if len(scores) != header.scored_classes:
            raise Learned.damaged("classifier")
        activity = np.zeros(1)
        if settings.gate:
            self.steps["gate"] = [settings.gate.bind(stages["gate"], self.framer.frame, activity)]
        logits = np.zeros(len(scores))
        temperature = stages["rejection"].number("temperature")
        classify = bind(
            control.classify,
            scores,
            logits,
            temperature,
            activity,
            stages["gate"].number("threshold") if settings.gate else 0.0,
            self.framer.stream,
            related_classes(self.labels),
            self.confidence,
            self.verdict,
        )
        self.steps["class"] = [
            bind(control.logits, scores, int(settings.classifier.score), logits),
            classify,
        ]
        self.scores = scores
        inputs = DecisionInputs(
            self.labels,
            header.step_s,
            header.step / header.length,
            self.features,
            self.placed_levels,
            np.zeros(len(header.motions)),
            scores,
            logits,
            temperature,
            self.confidence,
            self.verdict,
        )
        if self.ring:
            inputs.ring = self.ring.state
        if self.drift:
            inputs.drift = self.drift.state
        return inputs

    def _bind_deciding(self, inputs: DecisionInputs) -> Decider:
        header = self.model.header
        settings = header.settings
        stages = self.model.stages
        if settings.contraction:
            columns = linear_columns(header)
            min_speed = settings.speed.min_speed
            return settings.contraction.bind(stages["contraction"], columns, min_speed, inputs)
        classifier, smoothing = settings.classifier, settings.smoothing
        if isinstance(classifier, Direct):
            decider = classifier.decider(stages["classifier"], len(header.commands), inputs)
        elif isinstance(smoothing, Majority) and not settings.rejection:
            decider = smoothing.bind(inputs)
        else:
            rules = (settings.rejection, smoothing, classifier.score)
            decider = frame_rules.bind_rules(*rules, stages, inputs)
        decider.steps.append(settings.speed.bind(inputs))
        return decider

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Decoder:
        """A decoder for the model in this file."""
        model = Model.load(path)
        with blaming(path):
            return cls(model)

    @property
    def reason(self) -> str:
        """Why the newest frame moves nothing, such as "rest" or "unsure". Empty if it moves."""
        _, motion, _, _, _, reason = self._outcome()
        return REASONS.get(reason, "") if motion == len(self.labels) - 1 else ""

    @property
    def due(self) -> int:
        """How many more samples end the next frame."""
        return self.framer.due - self._surplus

    def record(self, decision: Decision) -> FrameRecord:
        """Of the newest frame, which gave this decision."""
        reason = self.reason
        muscles = self._decider.muscles
        most = MAX_CONTRACTION_MISFIT if self.model.header.settings.contraction else MAX_MISFIT
        return FrameRecord(
            decision,
            reason,
            reason == REASONS[control.Reason.UNFAMILIAR],
            self.framer.frame.copy(),
            self.levels.copy(),
            self.placed_levels.copy(),
            self.placed_features.copy(),
            self.features.copy(),
            self.scores.copy(),
            self.confidence.copy(),
            None if muscles is None else muscles.copy(),
            self.ring.placement if self.ring else None,
            self.mask.channels if self.mask else [],
            self.drift is not None and self.drift.misfit > most,
        )

    @property
    def is_tunable(self) -> bool:
        return self._decider.tune is not None

    def tune(self, preferences: Preferences) -> None:
        if self._decider.tune:
            self._decider.tune(preferences)

    @property
    def joint(self) -> int:
        """Which of `Header.commands` direct control has switched to."""
        return int(self.verdict["joint"][0])

    def switch_to(self, joint: int) -> None:
        """In direct control. What the muscles have done so far will not switch it again."""
        self.verdict["joint"] = joint
        self._decider.forbid_switch()

    def disregard(self) -> None:
        """Learn no drift from the newest frame, as something was wrong with the signal."""
        self.verdict["novelty"] = np.inf

    def forget_placement(self) -> None:
        """The band has been off the arm, and may come back at any angle."""
        if self.ring:
            self.ring.forget()

    def reset(self) -> None:
        """Start a new frame from rest, as after a break in the stream.

        `sample` counts on, and what it has learned of the ring's angle and the drift stays.
        """
        self.framer.reset()
        self._set_surplus(0)
        self._decider.reset()
        self.verdict["reason"] = control.Reason.REST
        self.verdict["motion"] = self.verdict["paced"] = len(self.labels) - 1
        self.verdict["run"] = 0

    def snapshot(self) -> bytes:
        """All that the decisions to come depend on, besides the model and the samples."""
        self._filter_surplus()
        counters = np.array([self.framer.due, self.framer.stream[0]["repeats"]], np.int64)
        return b"".join(array.tobytes() for array in (counters, *self._memories))

    def restore(self, snapshot: bytes, from_version_1: bool = False) -> bool:
        """Carry on from a snapshot. False, with nothing changed, if it does not suit this model.

        Black boxes of version 1 have other layouts.
        """
        size = len(self.snapshot())
        if from_version_1 and self.model.header.settings.contraction:
            states = len(self._decider.memories[-1])
            snapshot = snapshots.upgraded_contraction(snapshot, states, len(self.levels))
        elif self._decider.muscles is not None:
            memories = b"".join(memory.tobytes() for memory in self._decider.memories)
            snapshot = snapshots.upgraded_two_site(snapshot, size, memories)
        elif from_version_1 and len(snapshot) != size:
            snapshot = snapshots.upgraded_snapshot(snapshot, size)
        if len(snapshot) != size:
            return False
        source = io.BytesIO(snapshot)
        due, repeats = np.frombuffer(source.read(16), np.int64)
        arrays = [
            np.frombuffer(source.read(a.nbytes), a.dtype).reshape(a.shape) for a in self._memories
        ]
        # The kernels use these as indices.
        classes = [
            arrays[0]["raw"],
            *(a["motion"] for a in arrays if "motion" in (a.dtype.names or ())),
        ]
        classes += [votes for votes in arrays if votes.dtype == np.int64]
        if not (
            1 <= due <= self.framer.length
            and 0 <= arrays[0]["joint"][0] < len(self._commands)
            and all(0 <= a.min() <= a.max() < len(self.labels) for a in classes)
        ):
            return False
        self.framer.resume(int(due), int(repeats))
        for array, stored in zip(self._memories, arrays, strict=True):
            array[...] = stored
        return True

    def push(self, samples: ArrayLike) -> list[Decision]:
        """Decode an array of (time, channel), of any length, in the units used in training."""
        try:
            # The usual live block is one step long. That takes a single call.
            usual = type(samples) is np.ndarray and samples.shape == self._usual_shape
            if usual and self.framer.in_step and samples.dtype.kind in "fiu":  # type: ignore[union-attr]
                self._landing[...] = samples
                consumed = self.consumed + self.framer.step
                decision = self._decide(self._whole_step, consumed - self._surplus)
                self.consumed = consumed
                return [decision]
            return self._push_any(self.as_block(samples))
        except InputError:
            if self.framer.stream[0]["broken"]:
                self.reset()
            raise

    def _push_any(self, block: Floats) -> list[Decision]:
        self._filter_surplus()
        decisions: list[Decision] = []
        start = 0
        while start < len(block):
            count = min(self.framer.due, len(block) - start)
            rest = block[start:]
            if decisions and len(block) == self.framer.step and np.isfinite(rest).all():
                self._inbox[:count] = rest
                self._set_surplus(count)
            elif self.framer.take(block, start, count):
                decisions.append(self._decide(self._steps, self.consumed + count))
            self.consumed += count
            start += count
        return decisions

    def _set_surplus(self, count: int) -> None:
        self._surplus = self._surplus_count[0] = count
        self._landing = self._inbox[count : count + self.framer.step]

    def _filter_surplus(self) -> None:
        if self._surplus:
            self.framer.take(self._inbox, 0, self._surplus)
            self._set_surplus(0)

    def _decide(self, steps: list[Step], sample: int) -> Decision:
        for step in steps:
            step()
        raw, motion, joint, run, speed, _ = self._outcome()
        if not run:
            self.framer.require_finite()
        fields = (sample, self.labels[raw], self._commands[joint][motion], speed)
        return tuple.__new__(Decision, fields)  # which takes a third of the time of Decision(...)

    def as_block(self, samples: ArrayLike) -> Floats:
        """The samples in the form that the kernels read."""
        try:
            block = np.ascontiguousarray(samples, np.float64)
        except (TypeError, ValueError):
            raise InputError("samples must be an array of numbers, as (time, channel)") from None
        if block.ndim == 2 and block.shape[1] == self.channels:
            return block
        if block.ndim == 1 and (self.channels == 1 or not block.size):
            return block.reshape(-1, self.channels)
        raise InputError(
            f"the model needs samples of shape (time, {self.channels}), not {block.shape}"
        )
