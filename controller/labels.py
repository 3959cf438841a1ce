"""Motion labels: the ones that myoctl knows, and how a user's text becomes one."""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections.abc import Sequence

from controller.errors import InputError

REST = "rest"
IGNORE = "ignore"  # ordinary movement, trained so that it is not taken for a motion
MAX_LABEL_LENGTH = 64

# Each default joint, and the motions that drive it in the positive and the negative direction.
JOINT_MOTIONS = {
    "hand": ("hand_open", "hand_close"),
    "wrist": ("wrist_flexion", "wrist_extension"),
    "forearm": ("pronation", "supination"),
    "deviation": ("radial_deviation", "ulnar_deviation"),
    "elbow": ("elbow_flexion", "elbow_extension"),
}
OPEN, CLOSE = JOINT_MOTIONS["hand"]
# Those that the muscles on the outside of the forearm stand for, in two-site control.
EXTENSOR_MOTIONS = frozenset(
    {"hand_open", "wrist_extension", "supination", "radial_deviation", "elbow_extension"}
)
KNOWN_MOTIONS = tuple(motion for pair in JOINT_MOTIONS.values() for motion in pair)
USUAL_MOTIONS = KNOWN_MOTIONS[:6]  # hand, wrist and forearm


def clean_label(text: str) -> str:
    """Fold the spellings of one label together: `Hand Open` and `HAND_OPEN` are `hand_open`."""
    label = " ".join(unicodedata.normalize("NFC", text).lower().split())
    if "\ufffd" in label:
        raise InputError(f"the label {label!r} is in an unknown encoding; save the file as UTF-8")
    if len(label) > MAX_LABEL_LENGTH or not label.isprintable():
        raise InputError(
            f"the label {label[:MAX_LABEL_LENGTH]!r} is not printable text of at most "
            f"{MAX_LABEL_LENGTH} characters; rename it"
        )
    if re.fullmatch(r"\d+(\.0*)?", label, re.ASCII):
        return str(int(label.partition(".")[0]))
    return bare(label) if bare(label) in (*KNOWN_MOTIONS, REST, IGNORE) else label


def bare(label: str) -> str:
    """In plain letters, with no marks around it and with `_` between its words."""
    return re.sub(r"[ -]", "_", unicodedata.normalize("NFKC", label).strip(" .,;:!?'\"_。"))


def parts(label: str) -> frozenset[str]:
    """`hand_close+pronation` has two."""
    return frozenset(label.split("+"))


def is_opposed(label: str) -> bool:
    """Whether it drives a joint both ways at once, like `hand_open+hand_close`."""
    return any(set(pair) <= parts(label) for pair in JOINT_MOTIONS.values())


def with_pairs(motions: Sequence[str]) -> list[str]:
    """These motions, and then each two of them that drive different joints."""
    joints = {motion: joint for joint, pair in JOINT_MOTIONS.items() for motion in pair}
    known = [motion for motion in motions if motion in joints]
    pairs = [f"{a}+{b}" for a, b in itertools.combinations(known, 2) if joints[a] != joints[b]]
    return list(dict.fromkeys([*motions, *pairs]))
