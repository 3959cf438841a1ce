"""The wearer's diary, practice scores and download, which the page reads from the disk."""

from __future__ import annotations

import tempfile
from typing import IO, Any

from controller.fitting import practice_scores
from controller.monitor.messages import WearerFiles
from controller.observers.diary_files import Diary
from controller.reports import diary as report
from controller.settings import schema


class Records:
    def __init__(self, files: WearerFiles) -> None:
        self.diary = Diary(files.model)
        self.name = files.model.stem
        self._files = files
        self._scores: dict[str, Any] = {}
        self._scores_stamp: tuple[int, int] | None = (0, 0)

    def scores(self) -> dict[str, Any]:
        """They go out with every state, so the file is read only when it has changed."""
        try:
            status = practice_scores.path_for(self._files.model).stat()
            stamp = (status.st_ino, status.st_mtime_ns)
        except OSError:
            stamp = None
        if stamp != self._scores_stamp:
            scores = practice_scores.load(self._files.model)
            levels = {"level": scores.level, "levels": len(practice_scores.LEVELS)}
            self._scores, self._scores_stamp = schema.dump(scores) | levels, stamp
        return self._scores

    def weeks(self) -> dict[str, Any]:
        shown = [week._asdict() for week in report.weeks(self.diary)]
        return {"is_on": self.diary.is_on, "weekdays": report.WEEKDAYS, "weeks": shown}

    def erase(self) -> None:
        self.diary.erase()
        practice_scores.erase(self._files.model)

    def packed(self) -> IO[bytes]:
        """A file that goes when it is closed."""
        from controller.fitting import handover  # it opens models, and so loads the decoder

        file = tempfile.TemporaryFile()  # noqa: SIM115 (the response closes it)
        handover.pack(self._files.model, file, self._files.config)
        file.seek(0)
        return file
