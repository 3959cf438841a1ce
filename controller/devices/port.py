"""What a board or a motor controller needs of its port, real or simulated."""

from __future__ import annotations

from typing import Protocol


class Port(Protocol):
    name: str
    baud: int
    openings: int  # counts up each time that the port opens anew
    problem: str | None  # why it would not open, or was lost
    robbed_at: float  # when another program last took its bytes

    def now(self) -> float:
        """The clock that `read` waits by, in seconds."""

    def sleep(self, seconds: float) -> None: ...
    def read(self, timeout_s: float) -> bytes: ...
    def write(self, data: bytes) -> None: ...
    def discard(self) -> None: ...
    def close(self) -> None: ...
