import os
import threading

import pytest

from controller.errors import InputError
from controller.fitting import backups, model_file


def test_a_job_runs_in_another_process_and_adds_no_thread_beside_the_loop():
    threads = set(threading.enumerate())
    with model_file.Worker() as worker:
        assert worker.submit(os.getpid).result() != os.getpid()
        assert set(threading.enumerate()) <= threads


def test_a_jobs_error_and_the_workers_death_reach_the_caller(tmp_path):
    with model_file.Worker() as worker:
        with pytest.raises(InputError, match=r"none\.npz"):
            worker.submit(backups.undo, tmp_path / "none.npz").result()
        for job in ((os._exit, 1), (os.getpid,)):
            with pytest.raises(RuntimeError, match="has died"):
                worker.submit(*job).result()
