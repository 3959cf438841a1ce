"""Standard streams that are closed, or that nobody reads any more."""

from __future__ import annotations

import os
import sys


def reopen_closed() -> None:
    """Or the next port to open would get that number, and the log would go to the motors."""
    for descriptor, name in enumerate(("stdin", "stdout", "stderr")):
        try:
            os.fstat(descriptor)
        except OSError:
            discard(descriptor)
        if getattr(sys, name) is None:
            setattr(sys, name, os.fdopen(descriptor, "w" if descriptor else "r", closefd=False))


def discard(descriptor: int) -> None:
    """Send it nowhere from now on, so that Python's last flush cannot fail."""
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.set_inheritable(nowhere, True)
    if nowhere != descriptor:
        os.dup2(nowhere, descriptor)
        os.close(nowhere)


def flush_stderr() -> None:
    """A log that nobody reads must not change the exit status."""
    try:
        sys.stderr.flush()
    except OSError:
        discard(2)
