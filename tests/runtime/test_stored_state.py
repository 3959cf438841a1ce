"""Stop and the wearer's preferences, on disks that fail and in files that are damaged."""

from contextlib import closing
from pathlib import Path

import pytest

from controller.errors import InputError
from controller.observers.preferences_file import PreferencesFile
from controller.observers.stop_file import StopFile
from controller.runtime.loop import Cycle
from controller.runtime.mode import Event
from controller.settings.documents import parse_yaml
from controller.settings.preferences import Preferences
from tests.support import Rehearsal, trained


def tick(saver, now):
    saver(Cycle(now, [], [], []))
    saver._thread.submit(int).result()


@pytest.fixture
def start(tmp_path):
    """A run's Stop, for the arm on that port. The ports `left` and `right` exist."""
    for name in ("left", "right"):
        (tmp_path / name).touch()

    def stop_file(port="left", release=False):
        return StopFile(tmp_path / "state", str(tmp_path / port), "board", release)

    return stop_file


def press(stop_file, event, now=0):
    stop_file.modes.send(event)
    tick(stop_file, now)
    return stop_file


def test_stop_outlasts_a_restart_on_any_port_until_it_is_released(start):
    assert not start().modes.stopped
    press(start("unplugged since"), Event.STOP)
    assert start().modes.stopped
    press(start(), Event.RELEASE)
    assert not start().modes.stopped


def test_the_stop_of_an_earlier_release_holds_and_can_be_released(start, tmp_path):
    start()
    (tmp_path / "state/stopped").touch()
    assert start().modes.stopped
    tick(released := start(release=True), 0)
    assert not released.modes.stopped and not start().modes.stopped


def test_a_stop_that_could_not_be_written_is_told_of_and_tried_again(start, monkeypatch, caplog):
    def full(*_):
        raise OSError(28, "No space left on device")

    run = start()
    with monkeypatch.context() as patch:
        patch.setattr(Path, "touch", full)
        tick(press(run, Event.STOP), 1)
    assert caplog.text.count("No space left") == 1 and "Stop could not be saved" in run.problem
    tick(run, 2)
    assert start().modes.stopped and not run.problem


def test_it_starts_stopped_where_no_stop_could_have_been_kept(start, tmp_path, caplog):
    (tmp_path / "state").touch()
    assert start().modes.stopped and "runs start stopped" in caplog.text
    assert not start(release=True).modes.stopped
    assert not press(press(start(), Event.STOP), Event.RELEASE).problem


@pytest.mark.parametrize("started_first", [True, False])
def test_releasing_one_arm_leaves_the_other_stopped(start, started_first):
    right = start("right")
    press(start("left"), Event.STOP)
    right = right if started_first else start("right")
    press(press(right, Event.STOP), Event.RELEASE, 5)
    assert start("left").modes.stopped


def test_a_stopped_run_puts_back_the_file_that_another_has_taken(start):
    left = press(start("left"), Event.STOP)
    start("right", release=True).close()
    tick(left, 1)
    assert start("left").modes.stopped


@pytest.mark.parametrize(
    "bad",
    ["eagerness: 7", "eagerness: !!bool x", "colour: red", "thresholds: [0.3, 0.3", "grip: [1]"],
)
def test_one_bad_preference_costs_only_itself_and_the_file_is_kept(tmp_path, caplog, bad):
    text = f"{bad}\nspeeds:\n  hand: 0.5\n  wrist: 50\n"
    (tmp_path / "arm.preferences.yaml").write_text(text)
    with closing(PreferencesFile(loop := Rehearsal(trained()).loop, tmp_path / "arm.npz")):
        assert loop.preferences == Preferences({"hand": 0.5}) and "speeds.wrist" in caplog.text
        loop.prefer(Preferences())
    assert (tmp_path / "arm.preferences.damaged.yaml").read_text() == text


@pytest.mark.parametrize("tag", ["bool x", "int ''", "float ''", "timestamp x", "map x", "set [1]"])
def test_a_yaml_tag_that_does_not_fit_its_value_is_bad_input(tag):
    with pytest.raises(InputError, match="line 2"):
        parse_yaml(f"a: 1\nb: !!{tag}")


def test_preferences_that_could_not_be_saved_are_tried_again(tmp_path):
    loop = Rehearsal(trained()).loop
    with closing(PreferencesFile(loop, tmp_path / "later/arm.npz")) as saver:
        loop.prefer(Preferences(eagerness=0.5))
        tick(saver, 0)
        assert "could not be saved" in saver.problem
        (tmp_path / "later").mkdir()
        tick(saver, 1)
        assert "0.5" in (tmp_path / "later/arm.preferences.yaml").read_text() and not saver.problem
