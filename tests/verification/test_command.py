"""`myoctl test`, as an engineer uses it."""

import hashlib
import json
import re
from xml.etree import ElementTree

import numpy as np
import pytest

from controller.recordings.stream import Recording
from controller.recordings.writer import save_recording
from controller.reports.record import compare, load_record
from tests.support import ROOT, performed

CLOSE = """\
script:
  - {motion: rest, for_s: 2}
  - {motion: hand_close, for_s: 1}
"""
SOUND = "  - {motors: hand_close, from_s: 2, within_ms: 400, until_s: 2.6}\n"


@pytest.fixture
def test(myoctl, model_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(text, *words, status=0):
        (tmp_path / "s.yaml").write_text(text)
        return myoctl("test", model_file, "s.yaml", *words, status=status)

    return run


def test_the_manuals_scenario_fails_and_then_is_mended(test):
    text = re.search(r"```yaml\n(.*?)```", (ROOT / "docs/testing.md").read_text(), re.DOTALL)[1]
    shown = test(text.replace("within_ms: 150", "within_ms: 10", 1), status=1).out
    assert re.search(r"s(\.yaml:9: .*) got ", shown)[1] in (ROOT / "docs/testing.md").read_text()
    assert "0 failed" in test(text).out


def test_junit_has_a_case_for_each_expectation_and_the_verdict_never_varies(test, tmp_path):
    text = f"{CLOSE}expect:\n{SOUND}  - {{motors: still, from_s: 2, until_s: 3}}"
    output = test(text, "--junit", "out.xml", status=1).out
    assert "s.yaml:6: expected motors still from 2 s until 3 s, but at 2." in output
    cases = list(ElementTree.parse(tmp_path / "out.xml").iter("testcase"))
    assert [len(case.findall("failure")) for case in cases] == [0, 1]
    assert test(text, status=1).out == output
    assert "a scenario's name" in test(text, "--junit", "other.yaml", status=2).err


@pytest.mark.parametrize(
    ("expectation", "message"),
    [
        ("{motors: still, witin_ms: 9, until_s: 3}", "did you mean within_ms"),
        ("{motors: still, from_s: 2, within_ms: 1000, until_s: 3}", "can never fail"),
        ("{motors: still, from_s: 0.1, within_ms: 700, until_s: 0.8}", "can never fail"),
        ("{until_s: 3}", "exactly one of"),
        ("{motors: still, state: armed, until_s: 3}", "exactly one of"),
        ("{motors: still}", "until_s is missing"),
        ("{motors: still, until_s: 9999}", "from 0 to 3600"),
        ("{motors: elbow_flexion, until_s: 3}", "no motion elbow_flexion"),
        ("{fault: chanel flat, until_s: 3}", "did you mean channel flat"),
        ("{joint: hnad, min_deg: 0, until_s: 3}", "did you mean hand"),
        ("{joint: hand, max_deg: 90, until_s: 3}", "can never fail"),
        ("{max_travel_deg: 140, until_s: 3}", "can never fail"),
        ("{max_gap_ms: 3000, until_s: 3}", "can never fail"),
        ("{min_deg: 0, until_s: 3}", "joint is missing"),
        ("{joint: hand, motors: still, until_s: 3}", "joint goes only with"),
    ],
)
def test_a_bad_expectation_is_refused_with_its_line(test, expectation, message):
    error = test(f"{CLOSE}expect:\n{SOUND}  - {expectation}", status=2).err
    assert "s.yaml: line 6: " in error and message in error


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLOSE, "line 1: it expects nothing"),
        (f"{CLOSE}expcet:\n{SOUND}", "line 4: unknown key expcet"),
        (f"expect:\n- state: armed\n  until_s: 2\n  form_s: 1\n{CLOSE}", "line 4: unknown key"),
        (f"{CLOSE.replace('close', 'clsoe')}expect:\n{SOUND}", "line 3: there is no motion"),
        (f"expect:\n{SOUND}faults:\n- {{type: rail, channel: 5}}", "line 4: there is no channel"),
        (f"expect:\n{SOUND}faults:\n- {{type: rail, amount: 5}}", "line 4: rail takes no amount"),
        (
            f"expect:\n{SOUND}faults:\n- {{type: rail, at_s: 2600}}",
            "line 4: this fault comes after",
        ),
        (f"{CLOSE}recording: a.csv\nexpect:\n{SOUND}", "line 4: a recording takes"),
        (f"expect:\n{SOUND}recording: a.csv", "line 3: a.csv"),
    ],
)
def test_a_bad_scenario_is_refused_with_its_line(test, text, message):
    assert message in test(text, status=2).err


def test_two_channels_can_have_the_same_fault(test):
    faults = [f"- {{type: rail, at_s: 1, channel: {number}}}\n" for number in (2, 4)]
    both = '{fault: "channel railed: ch2, ch4", from_s: 1.2, until_s: 1.9}'
    test(f"faults:\n{''.join(faults)}expect: {both}")


@pytest.mark.parametrize("offset", [0, -2048])
def test_a_recording_takes_the_place_of_the_script(test, tmp_path, offset):
    counts = performed(("rest", 2), ("hand_close", 1)) + offset
    save_recording(tmp_path / "a.csv", Recording.from_arrays(counts, rate_hz=2048))
    test(f"recording: a.csv\nexpect:\n{SOUND}")
    too_long = "recording: a.csv\nexpect: {state: armed, until_s: 4}"
    assert "lasts 3 s" in test(too_long, status=2).err
    save_recording(tmp_path / "a.csv", Recording.from_arrays(counts / np.pi, rate_hz=2048))
    assert "not in the counts" in test(f"recording: a.csv\nexpect:\n{SOUND}", status=2).err


def test_a_report_is_stamped_and_users_text_stays_text(test, model_file, tmp_path):
    text = f"description: <script>$x^$\n{CLOSE}expect:\n{SOUND}"
    printed = json.loads(test(text, "--report", "r.html", "--json").out)
    assert printed == json.loads((tmp_path / "r.json").read_text())
    page = (tmp_path / "r.html").read_text()
    digest = hashlib.sha256(model_file.read_bytes()).hexdigest()
    assert printed["stamp"]["model_sha256"] == digest and digest in page
    assert printed["stamp"]["settings"]["safety"]["rest_s"] == 0.5
    assert printed["stamp"]["date"] in page and printed["stamp"]["machine"] in page
    assert "<script>" not in page and "&lt;script&gt;" in page and "<img" in page


def test_compare_tells_a_slower_response_from_noise(test, tmp_path):
    text = f"{CLOSE.replace('close', 'open')}expect:\n{SOUND.replace('close', 'open')}"
    (tmp_path / "quick.yaml").write_text("safety: {grip_guard_ms: 0}")
    (tmp_path / "old.json").write_text(test(text, "--json", "--config", "quick.yaml").out, "utf-16")
    alike = test(text, "--compare", "old.json", "--config", "quick.yaml", "--seed", 1).out
    assert "None of 1 got worse" in alike
    slower = test(text, "--compare", "old.json", status=1).out
    assert "0 failed" in slower and "WORSE s: motors hand_open" in slower and "settings" in slower
    other = f"{CLOSE}expect:\n{SOUND}"
    assert "no figure in common" in test(other, "--compare", "old.json", status=2).err
    assert "not a whole report" in test(other, "--compare", "quick.yaml", status=2).err


def test_a_released_report_can_still_be_compared(test):
    folder = ROOT / "tests/released/report-1"
    text = (folder / "s.yaml").read_text()
    assert "None of 2 got worse" in test(text, "--compare", folder / "test.json").out
    bench = load_record(folder / "bench.json", "bench")
    assert compare(bench, bench) == (len(bench["measures"]), [], [])
    assert "of `myoctl bench`" in test(text, "--compare", folder / "bench.json", status=2).err
