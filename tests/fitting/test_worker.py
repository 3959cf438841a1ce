import os
import threading
from contextlib import closing

import pytest

from controller.errors import InputError
from controller.fitting import backups
from controller.fitting.worker import Worker


def test_a_job_runs_in_another_process_and_adds_no_thread_beside_the_loop():
    threads = set(threading.enumerate())
    with closing(Worker()) as worker:
        assert worker.call(os.getpid) != os.getpid()
        assert set(threading.enumerate()) <= threads


def test_a_jobs_error_and_the_workers_death_reach_the_caller(tmp_path):
    with closing(Worker()) as worker:
        with pytest.raises(InputError, match=r"none\.npz"):
            worker.call(backups.undo, tmp_path / "none.npz")
        for job in ((os._exit, 1), (os.getpid,)):
            with pytest.raises(RuntimeError, match="has died"):
                worker.call(*job)
