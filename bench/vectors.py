"""Show that the inner loops are vectorised on this machine, by counting vector instructions."""

from __future__ import annotations

import os
import platform
import re
import tempfile
from typing import Any

VECTOR_ARITHMETIC = {
    "x86_64": r"\bv?(?:fn?m(?:add|sub)\d+|mul|add)p[sd]\b",
    "aarch64": r"\bf(?:ml[as]|mul|add)\s+v\d+\.(?:2d|4s)",
}


def main() -> int:
    with tempfile.TemporaryDirectory() as empty:
        os.environ["NUMBA_CACHE_DIR"] = empty  # cached kernels cannot be inspected
        from bench import tables
        from controller.decoding.decoder import Decoder
        from controller.decoding.settings import load_settings
        from controller.kernels import (
            amplitude,
            ar,
            filters,
            neighbours,
            network,
            relations,
            states,
        )
        from firmware_sim.workbench import Plan, train_for

        for preset in ("parcor-knn", "parcor-lda"):
            Decoder(train_for(Plan(), load_settings(preset)))
    hot: tuple[Any, ...] = (
        filters.slide,
        ar.autocorrelate,
        neighbours.nearest_quadratic,
        neighbours.nearest_cloud,
        amplitude.amplitudes,
        relations.relations,
        network.dense,
        states.log_densities,
        filters.channel_levels,
    )
    tables.heading(platform.machine(), "kernel", "vector multiplies and adds")
    counts = []
    for kernel in hot:
        assembly = next(iter(kernel.inspect_asm().values()))
        counts.append(len(re.findall(VECTOR_ARITHMETIC[platform.machine()], assembly)))
        tables.row(kernel.__name__, counts[-1])
    return int(not all(counts))


if __name__ == "__main__":
    raise SystemExit(main())
