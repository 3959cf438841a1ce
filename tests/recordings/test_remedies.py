"""Layouts from people's reports. Each is read right, or gets a remedy that is then tried."""

import json
import shlex

import numpy as np
import pytest
from scipy.io import savemat

import myoctl as library
from controller.labels import clean_label

EMG = np.random.default_rng(0).normal(size=(900, 2)).round(3)


def rows(form, count=900):
    return "".join(form.format(i / 1000, *EMG[i]) + "\n" for i in range(count))


def remedy(message):
    return shlex.split(message.strip().removesuffix(".").rpartition(" give ")[2])


def test_labchart_with_its_units_remarks_and_blocks(tmp_path):
    head = (
        "Interval=\t0.001 s\nChannelTitle=\tbiceps\ttriceps\nUnitName=\t*\tN\nTopValue=\t*\t9.5\n"
    )
    block = head + rows("{}\t{}\t{}").replace("\n0.5\t", "\t#* squeeze \n0.5\t")
    (path := tmp_path / "chart.txt").write_text(2 * block)
    recording = library.read(path)
    assert recording.rate_hz == 1000 and len(recording.segments) == 2
    assert all((segment.samples == EMG).all() for segment in recording.segments)


@pytest.mark.parametrize("mark", ".,")
def test_labview(tmp_path, mark):
    head = (
        "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\n***End_of_Header***\t\n\t\n"
        "Channels\t2\t\t\nSamples\t900\t900\t\nX_Dimension\tTime\tTime\t\n"
        "X0\t0.0000E+0\t0.0000E+0\t\nDelta_X\t0.001000\t0.001000\t\n***End_of_Header***\t\t\t\n"
        "X_Value\tVoltage_0\tVoltage_1\tComment\n"
    )
    (path := tmp_path / "a.lvm").write_text((head + rows("{:.6f}\t{}\t{}")).replace(".", mark))
    recording = library.read(path)
    assert recording.rate_hz == 1000 and (recording.segments[0].samples == EMG).all()


def test_a_folder_for_each_visit(myoctl, tmp_path):
    for name in ("a/log", "v1/R_0_C_1", "v1/R_0_C_2", "v2/R_1_C_1"):
        (path := tmp_path / f"{name}.csv").parent.mkdir(exist_ok=True)
        path.write_text(rows("{1},{2}"))
    words = ["inspect", tmp_path, "--rate", 1000, "--json"]
    found = json.loads(myoctl(*words, *remedy(myoctl(*words, status=2).err)).out)
    assert found["labels"] == {"1": 1800, "2": 900}


def test_labels_in_a_second_file(myoctl, tmp_path):
    (signal := tmp_path / "signal.csv").write_text("time,emg\n" + rows("{},{}"))
    (labels := tmp_path / "changes.csv").write_text("time,class\n0.1,rest\n0.6,Hand Open\n")
    assert str(signal) in myoctl("inspect", tmp_path, status=2).err
    words = ["inspect", signal, "--json", *remedy(myoctl("inspect", signal).err)]
    assert json.loads(myoctl(*words).out)["labels"] == {"rest": 500, "hand_open": 300}
    labels.write_text("time,class\n100,rest\n600,hand_open\n")
    assert "in seconds" in myoctl(*words, status=2).err
    labels.write_text("time,class\n0.1,\n")
    assert "has no label" in myoctl(*words, status=2).err


def test_a_recording_that_is_too_slow_is_not_told_to_give_its_rate(myoctl, tmp_path):
    lines = "".join(f"{i / 19:.3f},{x}\n" for i, x in enumerate(EMG[:, 0]))
    (path := tmp_path / "slow.csv").write_text("time (s),left\n" + lines)
    refusal = myoctl("inspect", path, status=2).err
    assert "not 19" in refusal and "--rate" not in refusal
    assert "overrules 19 Hz" in myoctl("inspect", path, "--rate", 200).err


@pytest.mark.parametrize(("shape", "is_odd"), [((20, 1000), True), ((8, 4000), False)])
def test_a_trial_on_each_row_is_said(myoctl, tmp_path, shape, is_odd):
    savemat(path := tmp_path / "a.mat", {"grip": np.random.default_rng(0).normal(size=shape)})
    assert ("each row is a trial" in myoctl("inspect", path, "--rate", 1000).err) == is_odd


def test_channels_are_numbered_from_one_whatever_else_was_chosen(myoctl, tmp_path):
    (path := tmp_path / "a.csv").write_text(rows("{1};{2};3"))
    shown = myoctl("inspect", path, "--rate", 200, "--label-column", 3).out
    assert "ch1" in shown and "ch3" not in shown


def test_a_raw_columns_envelope_is_left_out_and_said(myoctl, tmp_path):
    raw = 128 + 9 * EMG[:, 0] * (1 + np.arange(900) // 300 % 2)
    envelope = 2 * np.convolve(np.abs(raw - 128), np.ones(64) / 64)[:900]
    np.savetxt(path := tmp_path / "a.csv", np.c_[raw, envelope], "%.1f", ",")
    output = myoctl("inspect", path, "--rate", 500, "--json")
    assert json.loads(output.out)["channels"] == ["column 1"] and "--columns 1-2" in output.err


def test_spellings_of_a_label_are_joined_or_said(myoctl, tmp_path):
    full_width = "".join(chr(ord(letter) + 0xFEE0) for letter in "Rest")
    assert {clean_label(text) for text in ("rest.", full_width, "'rest'")} == {"rest"}
    (path := tmp_path / "a.csv").write_text("ch1,label\n" + rows("{1},pinch") + rows("{1},pinch."))
    words = ["inspect", path, "--rate", 200, "--json"]
    output = myoctl(*words, *remedy(myoctl(*words).err))
    assert json.loads(output.out)["labels"] == {"pinch": 1800} and not output.err
