"""Repeat each paper's own comparison on the BioPatRec recordings, as means over the subjects."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from bench import public, tables
from controller.decoding.decoder import Decoder
from controller.decoding.settings import load_settings
from controller.training.comparison import decision_us
from controller.training.evaluation import metrics, play
from controller.training.separation import FrameSampler
from controller.training.trainer import train

Subjects = list[public.Subject]
ERRORS = ("error_raw", "error_voted", "error_raw_steady", "error_voted_steady")


def compare(
    title: str,
    subjects: Subjects,
    preset: str,
    variants: Mapping[str, dict[str, Any]],
    figures: tuple[str, ...],
    channels: tuple[int, ...] | None = None,
) -> None:
    tables.heading(title, "", *figures)
    for name, changes in variants.items():
        results = []
        for subject in subjects:
            model = train(subject.training, load_settings(preset).overlaid(changes), channels)
            sampler = FrameSampler(model) if "fisher_index" in figures else None
            blocks = subject.test.blocks()
            found = metrics(play(Decoder(model), sampler.watch(blocks) if sampler else blocks))
            found["references"] = model.stages["classifier"].get("bounds", [0])[-1]
            found["decision_us"] = decision_us(model, subject.test)
            found |= sampler.measures() if sampler else {}
            results.append([found[figure] for figure in figures])
        # The Fisher index spans orders of magnitude, so one subject would make its mean.
        columns = zip(figures, np.array(results, float).T, strict=True)
        means = [np.median(c) if key == "fisher_index" else c.mean() for key, c in columns]
        tables.row(name, *(f"{mean:.3g}" if not 1 <= mean < 1000 else mean for mean in means))


def only(subjects: Subjects, *motions: str) -> Subjects:
    return [
        public.Subject(
            name, *(public.select(part, lambda s: s.label in (*motions, "rest")) for part in parts)
        )
        for name, *parts in subjects
    ]


def erim(subjects: Subjects) -> None:
    three = only(subjects, "hand_close", "wrist_flexion", "pronation")
    variants = {
        f"{k}-NN, {references}": {"classifier": {"k": k, "references": references}}
        for k in (3, 1)
        for references in ("hart", "all")
    }
    figures = ("accuracy", "error_raw_steady", "error_voted_steady", "references")
    compare(
        "Erim: one channel, three motions and rest", three, "erim-1986", variants, figures, (0,)
    )
    estimators = {
        name: {"features": {"kind": "ar", "estimator": name}}
        for name in ("parcor", "covariance", "sequential", "lattice")
    }
    compare(
        "Erim: estimators, in alfaiz-2013",
        subjects,
        "alfaiz-2013",
        estimators,
        ("accuracy", "decision_us"),
    )


def dening(subjects: Subjects) -> None:
    variants = {
        name: {"classifier": {"references": name, "per_class": 5}}
        for name in ("all", "hart", "pruned", "sampled")
    }
    compare("Dening: libraries", subjects, "dening-1983", variants, ("accuracy", "references"))


def karlik(subjects: Subjects) -> None:
    six = only(
        subjects, "hand_close", "wrist_flexion", "wrist_extension", "pronation", "supination"
    )
    orders = {
        f"AR {p}": {"features": {"kind": "ar", "order": p, "taper": "blackman", "energy": "power"}}
        for p in (1, 2, 3, 4, 6, 8, 10)
    }
    for title, channels in (("one channel", (0,)), ("four channels", None)):
        compare(
            f"Karlık: six classes, {title}", six, "karlik-1999", orders, ("accuracy",), channels
        )


def chu(subjects: Subjects) -> None:
    variants: dict[str, dict[str, Any]] = {
        "LDA": {},
        "LDA, almost no shrinkage": {"projection": {"shrinkage": 0.001}},
        "LDA, between-class scatter": {"projection": {"scatter": "between"}},
        "PCA": {"projection": {"kind": "pca", "standardize": False}},
        "NLDA": {"projection": {"kind": "nlda"}},
        "SOM, 100 × 100": {"projection": {"kind": "som", "side": 100, "passes": 10}},
    }
    figures = ("accuracy", "sammon_stress", "fisher_index", "decision_us")
    compare("Chu: projections", subjects, "chu-2007", variants, figures)


def alfaiz(subjects: Subjects) -> None:
    variants = {
        f"{projection}, {name}": {"projection": {"kind": projection}, "classifier": classifier}
        for projection in ("none", "pca", "ulda")
        for name, classifier in (("LDA", {}), ("kNN", {"kind": "knn", "references": "all"}))
    }
    compare("Al-Faiz: LDA against kNN", subjects, "alfaiz-2013", variants, ERRORS)


PAPERS = {paper.__name__: paper for paper in (erim, dening, karlik, chu, alfaiz)}

if __name__ == "__main__":
    parser = public.make_parser(__doc__)
    parser.add_argument("--papers", nargs="+", choices=PAPERS, default=list(PAPERS))
    arguments = parser.parse_args()
    everyone = public.subjects(arguments.data, "biopatrec")
    for paper in arguments.papers:
        PAPERS[paper](everyone)
