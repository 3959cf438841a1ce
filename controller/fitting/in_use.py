"""Whether a controller is running on a model, which another command must then leave alone."""

from __future__ import annotations

import contextlib
import hashlib
import os
import socket
import sys
from collections.abc import Iterator
from pathlib import Path


@contextlib.contextmanager
def claiming(model_path: Path) -> Iterator[bool]:
    """Yields whether it was free. The claim is a name for a socket, which nothing listens on.

    That needs no writable folder, and ends with the process, however that ends.
    """
    if sys.platform != "linux":  # where no controller runs
        yield True
        return
    name = hashlib.sha256(os.fsencode(model_path.resolve())).hexdigest()
    with socket.socket(socket.AF_UNIX) as claim:
        try:
            claim.bind(f"\0myoctl-{name}")
            is_free = True
        except OSError:
            is_free = False
        yield is_free
