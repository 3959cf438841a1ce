"""No flag is accepted and then ignored."""

import shlex

import numpy as np
import pytest

from controller.cli import live
from tests.support import Rehearsal, read, trained


@pytest.mark.parametrize(
    ("line", "culprit"),
    [
        ("sim --save a.csv --ports here", "--ports"),
        ("sim --save a.csv --follow 8080", "--follow"),
        ("sim --save a.csv --motors-type maestro", "--motors-type"),
        ("sim --save a.csv --fault unplug-board@1", "unplug-board"),
        ("sim --save a.csv --seconds 1e8", "too long"),
        ("sim --save a.csv --rate 200", "--rate"),
        ("sim --save a.csv --replay REC --seconds 2", "--seconds"),
        ("sim --save a.csv --replay REC --electrodes 2", "--electrodes"),
        ("sim --save a.csv --replay REC --seed 2", "--seed"),
        ("sim --save a.csv --board-type myo --electrodes 2", "--electrodes"),
        ("sim --seconds 0.1 --fault rail:3", "no amount"),
        ("sim --seconds 0.1 --fault rail@3", "after the end"),
        ("sim --seconds 0.1 --fault host-stall", "myoctl test"),
        ("calibrate --sim -o MODEL --quick --hold 5", "--hold"),
        ("calibrate --sim -o MODEL --quick --repetitions 5", "--repetitions"),
        ("calibrate --sim -o MODEL --quick --trials there", "--trials"),
        ("calibrate --sim -o MODEL --quick --electrodes 2", "--electrodes"),
        ("calibrate --sim -o a.npz --board-type myo --electrodes 2", "--electrodes"),
        ("run MODEL --board nowhere --dry-run --release", "--release"),
        ("run MODEL --board nowhere --dry-run --motors-type maestro", "--motors-type"),
        ("doctor nowhere --board-type text", "--board-type"),
        ("doctor --board nowhere --motors-type maestro", "--motors-type"),
        ("inspect REC --interleaved 2", "--interleaved"),
        ("assess MODEL --sim --test motion --targets t.yaml", "--targets"),
        ("test MODEL safety --rate 200", "--rate"),
        ("test MODEL safety --firmware v7", "--firmware"),
        ("bench MODEL --preset envelope", "--preset"),
        ("bench MODEL --electrodes 2", "--electrodes"),
        ("bench MODEL --rate 200", "--rate"),
        ("bench --replay REC", "--replay"),
    ],
)
def test_a_flag_with_no_effect_is_refused(
    myoctl, model_file, recording_file, tmp_path, monkeypatch, line, culprit
):
    monkeypatch.chdir(tmp_path)
    files = {"MODEL": model_file, "REC": recording_file}
    assert culprit in myoctl(*(files.get(word, word) for word in shlex.split(line)), status=2).err
    assert not (tmp_path / "a.csv").exists()


def test_sim_saves_the_scenario_the_faults_and_the_length(myoctl, tmp_path):
    (path := tmp_path / "s.yaml").write_text("script: [{for_s: 1}, {motion: pronation, for_s: 1}]")
    words = ["--scenario", path, "--fault", "rail@2.25+0.5", "--seconds", 3]
    myoctl("sim", "--save", tmp_path / "a.csv", *words)
    saved = read(tmp_path / "a.csv")
    stretches = [(s.label, s.repetition, round(len(s.samples) / 2048, 1)) for s in saved.segments]
    assert stretches[:3] == [("rest", 1, 1), ("pronation", 1, 1), ("rest", 2, 1)]
    assert len(saved.samples) == 3 * 2048
    railed = np.flatnonzero(saved.samples[:, 0] == 4095) / 2048
    assert (railed[0], railed[-1]) == pytest.approx((2.25, 2.75), abs=0.01)


def test_a_run_with_no_frames_claims_no_latency(tmp_path):
    with (tmp_path / "out").open("w") as stream:
        live.print_summary(Rehearsal(trained()).loop, stream)
    assert "not measured" in (text := (tmp_path / "out").read_text()) and "0.00" not in text
