import os
from contextlib import ExitStack, closing
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest

from controller.cli.live import observe
from controller.observers.outlet import Outlet
from controller.observers.recorder import Recorder
from controller.runtime import realtime
from controller.runtime.mode import Event
from controller.runtime.statistics import Histogram
from controller.settings.rig import Realtime
from tests.support import Rehearsal, eventually, moving, ports, roomy, started, trained


def test_a_recording_decodes_to_the_live_decisions_even_across_faults(tmp_path, model_file, myoctl):
    rig = Rehearsal(roomy(trained()))
    with closing(Recorder(tmp_path / "live.csv", rig.loop.header)) as recorder:
        rig.loop.observers.append(recorder)
        for fault in ("flipped-bytes", "unplug-board", "rail"):
            rig.get_moving().inject(fault, 0.5)
            rig.play(None, 0.6)
    rows = myoctl("decode", model_file, tmp_path / "live.csv").out.split()[1:]
    live = [f"{d.sample},{d.raw},{d.motion},{d.speed:.3f}" for c in rig.cycles for d in c.decisions]
    assert rows == live and len(live) > 200


def test_a_full_disk_stops_the_recording_and_not_the_arm(caplog):
    rig = Rehearsal(roomy(trained()))
    with closing(Recorder(Path("/dev/full"), rig.loop.header)) as recorder:
        rig.loop.observers.append(recorder)
        assert moving(rig.get_moving().play(None, 1)) == 1
    assert caplog.text.count("No space left on device. The arm carries on.") == 1


def test_a_recording_that_exists_is_kept_and_stops_nothing(tmp_path):
    (path := tmp_path / "live.csv").write_text("from the last run")
    for _ in range(2):
        Recorder(path, trained().header).close()
    assert path.read_text() == "from the last run" and len(list(tmp_path.glob("live.2*.csv"))) == 2


def test_an_outlet_drops_what_a_stuck_reader_will_not_take():
    unread, written = os.pipe()
    outlet = Outlet(written, capacity=4)
    assert sum(outlet.put(b"x" * 100_000) for _ in range(100)) <= 5
    os.close(unread)
    assert outlet.close() and isinstance(outlet.error, BrokenPipeError)
    os.close(written)


def test_latency_quantiles_are_good_to_a_per_cent():
    histogram, values = Histogram(), np.random.default_rng(0).lognormal(-8, 1, 5000)
    for value in values:
        histogram.add(value)
    found = [histogram.quantile_s(share) for share in (0.5, 0.99, 1)]
    assert found == pytest.approx(np.quantile(values, [0.5, 0.99, 1]), rel=0.015)


def test_real_time_set_up_names_what_was_refused_and_undoes_the_rest(monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "sched_setscheduler", refuse)
    cores = os.sched_getaffinity(0)
    with realtime.realtime(Realtime(lock_memory=False)) as refused:
        assert refused == ["real-time priority"]
        assert os.sched_getaffinity(0) == {max(cores)}
    assert os.sched_getaffinity(0) == cores


def test_an_observer_that_fails_ends_only_itself_and_the_task_that_it_may_have_led(caplog):
    rig = Rehearsal(roomy(trained()))
    rig.loop.observers.insert(0, broken := Mock(side_effect=KeyError("lost")))
    rig.loop.modes.send(Event.CALIBRATE)
    rig.loop.step()
    assert len(rig.cycles) == 1 and "KeyError('lost')" in caplog.text
    assert moving(rig.get_moving().play(None, 0.5)) == 1 and broken.call_count == 1


def test_an_observer_that_fails_to_close_leaves_the_others_to_close():
    loop, good = Rehearsal(trained()).loop, Mock()
    with ExitStack() as stack:
        for observer in (good, Mock(**{"close.side_effect": OSError})):
            observe(stack, loop, observer)
    good.close.assert_called_once()


@pytest.mark.parametrize("how", ["closed", "unread"])
@pytest.mark.parametrize("stream", ["stdout", "stderr"])
def test_run_needs_nobody_to_read_what_it_says(model_file, simulator, stream, how):
    unread, written = os.pipe()
    os.close(unread)
    close = {"preexec_fn": lambda: os.close(1 if stream == "stdout" else 2)}
    options = {stream: written} | (close if how == "closed" else {})
    with started("run", model_file, *ports(simulator), **options) as run:
        assert eventually(lambda: simulator.motors().drives > 30 or run.poll() is not None)
        run.terminate()
        assert run.wait() == 0
    os.close(written)
