"""Work that the loop hands to a thread, or to another process."""

from __future__ import annotations

import signal
from concurrent.futures import ThreadPoolExecutor


def background_thread() -> ThreadPoolExecutor:
    """One thread. It starts now, in time for `realtime` to give it a priority."""
    runner = ThreadPoolExecutor(1)
    runner.submit(int)
    return runner


def leave_signals_to_the_loop() -> None:
    """For a child process, as Ctrl-C and `systemctl kill` reach them all."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGUSR1, signal.SIG_IGN)
