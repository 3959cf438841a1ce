import numpy as np
import pytest

from controller import Decoder, InputError
from controller.decoding.framing import Filter
from controller.decoding.settings import load_settings
from controller.devices.board import Board
from controller.fitting import onset
from controller.fitting.calibration import Calibration
from controller.fitting.calibration_review import review
from controller.fitting.trial_folder import TrialFolder
from controller.recordings.stream import Recording, Segment
from controller.settings.rig import Rig
from firmware_sim.adc import Adc
from firmware_sim.arm import make_arm
from firmware_sim.scenario import Injection
from firmware_sim.virtual import VirtualBench
from firmware_sim.wearer import Wearer
from firmware_sim.workbench import Plan
from tests.support import accuracy, read, simulated

SHORT = ["--sim", "--motions", "Hand Open,pronation", "--hold", 2]


class Donning:
    """A calibration of one motion with a simulated wearer, on a fake clock."""

    def __init__(self, folder):
        self.bench = VirtualBench(Plan())
        self.board, self.wearer = Board(self.bench.board_port, Rig()), Wearer(self.bench.intend)
        self.board.read(1)
        trials = TrialFolder.open(folder, ["hand_open"], 2, "resume")
        self.calibration = Calibration(trials, trials.missing, self.board.info, 2048, Filter())

    def until(self, condition):
        while not condition(self.calibration):
            assert self.bench.now < 100
            for arrival in self.board.read(0.02, gather_s=0.015):
                self.calibration.push(arrival)
            self.wearer.see(self.bench.now, self.calibration.cue)
        return self


def holding(calibration):
    return calibration.cue.motion == "hand_open" and calibration.cue.seconds_left < 2.4


def done(calibration):
    return calibration.done


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.csv")}


@pytest.mark.parametrize(("start_s", "end_s"), [(0.2, 3.0), (1.1, 3.0), (0.4, 2.0)])
@pytest.mark.parametrize("level", [3, 40])
def test_the_hold_is_found_despite_a_twitch_and_a_dip(start_s, end_s, level):
    times = np.arange(3000) / 1000
    active = (times >= start_s) & (times < end_s) & (np.abs(times - 1.55) > 0.05) | (times < 0.05)
    x = np.random.default_rng(0).normal(size=(3000, 2)) * np.where(active, level, 1)[:, None]
    held, contrast = onset.find_hold(onset.contrasts(x, np.ones(2), 1000), slice(0, 3000), 1000)
    assert start_s <= held.start / 1000 <= start_s + 0.1
    assert held.stop / 1000 == pytest.approx(end_s, abs=0.05)
    assert contrast == pytest.approx(level, rel=0.15)


def test_takes_are_saved_as_they_end_from_rest_to_rest(tmp_path):
    donning = Donning(tmp_path).until(holding)
    assert list(contents(tmp_path)) == ["R_1_C_rest.csv"]
    assert donning.calibration.efforts.max() > 0.5
    trial = read(donning.until(done).calibration.trials.folder).segments[:5]
    assert [segment.label for segment in trial] == ["rest", None, "hand_open", None, "rest"]
    before, _, held, _, after = (segment.samples for segment in trial)
    assert 2.9 < len(held) / 2048 < 3.2
    assert held[100:200].std() > 0.6 * held.std() > 3 * max(before.std(), after.std())


@pytest.mark.parametrize(
    ("fault", "remark"),
    [("silence", "signal broke off"), ("lead-off", "ch1 was flat"), ("rail", "railed")],
)
def test_a_trial_that_a_fault_spoils_is_taken_again(tmp_path, fault, remark):
    donning = Donning(tmp_path).until(holding)
    donning.bench.inject(Injection(fault, for_s=1.5))
    donning.until(done)
    assert sum(remark in text for text in donning.calibration.remarks) == 1
    assert [
        np.ptp(s.samples[:, 0]) < 1500 for s in read(tmp_path).segments if s.label == "hand_open"
    ] == [True] * 2


def test_a_bad_signal_is_named_and_nothing_is_recorded(tmp_path):
    donning = Donning(tmp_path)
    donning.bench.inject(Injection("lead-off", for_s=99, channel=3))
    with pytest.raises(InputError, match="ch3: it is flat"):
        donning.until(done)
    assert contents(tmp_path) == {}


def test_redo_replaces_only_the_latest_take(tmp_path):
    donning = Donning(tmp_path).until(done)
    before = contents(tmp_path)
    donning.calibration.redo()
    donning.until(done)
    assert [name for name, data in contents(tmp_path).items() if data != before[name]] == [
        "R_2_C_hand_open.csv"
    ]


def test_calibrate_sim_makes_a_model_for_the_simulated_arm(myoctl, tmp_path):
    output = myoctl("calibrate", "--sim", "-o", tmp_path / "arm.npz")
    assert "on SIMULATED EMG" in output.out and "Hold: palm up (21 of 21" in output.err
    assert accuracy(Decoder.load(tmp_path / "arm.npz").model, simulated(seed=9)) > 90


def test_ctrl_c_loses_nothing_and_the_calibration_resumes(myoctl, tmp_path, monkeypatch):
    save, model, folder = TrialFolder.save, tmp_path / "arm.npz", tmp_path / "arm-takes"

    def interrupted(trials, *trial):
        if len(trials) == 4:
            raise KeyboardInterrupt
        save(trials, *trial)

    with monkeypatch.context() as patch:
        patch.setattr(TrialFolder, "save", interrupted)
        assert "(4) are safe" in myoctl("calibrate", *SHORT, "-o", model, status=130).err
    before = contents(folder)
    assert "(5 of 5" in myoctl("calibrate", "--sim", "-o", model).err
    assert before.items() < contents(folder).items() and len(contents(folder)) == 9
    assert Decoder.load(model).labels == ("hand_open", "pronation", "rest")


def test_an_earlier_calibration_can_be_added_to_redone_or_set_aside(myoctl, tmp_path):
    def changed_by(*words, status=0):
        before = contents(folder)
        myoctl("calibrate", *SHORT, "-o", tmp_path / "arm.npz", *words, status=status)
        return sorted(name for name, data in contents(folder).items() if data != before.get(name))

    folder = tmp_path / "arm-takes"
    assert changed_by("--add", status=2) == []
    assert len(changed_by("--repetitions", 2)) == 6
    assert changed_by() == changed_by("--redo", "pronation:3", status=2) == []
    assert changed_by("--redo", "pronation:1") == ["R_1_C_pronation.csv"]
    assert {name[:3] for name in changed_by("--add", "--repetitions", 2)} == {"R_3", "R_4"}
    assert changed_by("--repetitions", 2) == [] and TrialFolder(folder).plan.repetitions == 4
    assert changed_by("--add", "--board-type", "text", status=2) == []
    kept = contents(folder)
    changed_by("--fresh", "--repetitions", 2)
    assert contents(next(folder.glob("takes.before-*"))) == kept and len(contents(folder)) == 6


def test_a_motion_cannot_name_a_file_elsewhere(myoctl, tmp_path):
    words = ["--sim", "--motions", "../up", "-o", tmp_path / "arm.npz"]
    assert "cannot name a file" in myoctl("calibrate", *words, status=2).err
    assert list(tmp_path.iterdir()) == []


def test_a_model_that_cannot_tell_motion_from_rest_is_refused(myoctl, tmp_path, monkeypatch):
    monkeypatch.setattr(VirtualBench, "intend", lambda *_: None)
    (model := tmp_path / "arm.npz").write_bytes(b"the old model")
    log = myoctl("calibrate", *SHORT, "-o", model, status=2).err
    assert "barely above rest" in log and "could not tell motion from rest" in log
    assert model.read_bytes() == b"the old model"


def test_the_review_names_confused_motions_and_the_odd_take():
    arm, segments = make_arm(seed=3), []
    for repetition in (1, 2, 3, 4):
        performed = {
            "rest": "rest",
            "grip": "hand_close",
            "fist": "hand_close",
            "turn": "pronation",
        }
        for label, motion in (
            performed | {"turn": "hand_close"} if repetition == 3 else performed
        ).items():
            arm.intend(motion)
            segments.append(Segment(Adc().convert(arm.millivolts(3000))[600:], label, repetition))
    result = review(Recording("made up", 2048, segments), load_settings(), None)
    assert any("grip" in line and "fist" in line for line in result.advice)
    assert ("turn", 3) in result.odd_trials and result.model
