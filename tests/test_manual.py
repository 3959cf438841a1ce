"""Each page's commands are run in order, in one folder, with simulated devices on the ports."""

import os
import re
import shlex
import shutil
from pathlib import Path

import pytest

from controller.decoding.settings import load_settings
from firmware_sim.process import Simulator
from firmware_sim.scenario import Act, Scenario
from firmware_sim.workbench import Plan
from tests.clockwork import WiredBench
from tests.support import BRIEFLY, ROOT, started

pytestmark = pytest.mark.docs
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
PORT_FLAGS = "--board", "--motors"
# Long enough for doctor, and it ends the commands that go on until Ctrl-C.
RESTING = Scenario((Act("rest", 12),))


def commands(page):
    lines = re.findall(r"^    myoctl (.*?) ?&?(?: +#.*)?$", page.read_text(), re.MULTILINE)
    return [shlex.split(line) for line in lines]


def value_of(words, flag):
    return words[words.index(flag) + 1] if flag in words else None


def with_values(words, values):
    """The same words, with other values after those of these flags that are there."""
    return [values.get(before, word) for before, word in zip([None, *words], words, strict=False)]


def without(words, flag):
    return [w for before, w in zip([None, *words], words, strict=False) if flag not in (before, w)]


def with_a_simulated_wearer(myoctl, words):
    if words[0] == "calibrate" and "--quick" not in words and "--board" in words:
        words = [*words, *BRIEFLY]  # the pages that say --sim take the full time
    myoctl(*without(without(words, "--board"), "--monitor"), "--sim")  # a page slows them down


def in_the_background(myoctl, words):
    if "--save" in words:
        myoctl(*words)
        return
    with started(*with_values(words, {"--ports": "ports"})) as sim:
        assert "ports/board" in sim.stdout.readline(), sim.communicate()
        sim.terminate()
        assert sim.wait() == 0


def on_the_samples_clock(myoctl, words):
    settings = load_settings(config=value_of(words, "--config"))
    plan = Plan.like(settings, scenario=RESTING)
    with pytest.MonkeyPatch.context() as patch, WiredBench(patch, Path.cwd(), plan) as bench:
        ports = dict(zip(PORT_FLAGS, bench.ports[1::2], strict=True))
        if words[0] == "doctor" and "--board" not in words:
            words = ["doctor", *ports.values()]  # or it would try this machine's own ports
        output = myoctl(*with_values(words, ports))
    if words[0] == "run":
        assert "armed" in output.err and " 0 lost samples" in output.out


def in_real_time(myoctl, words):
    """Until it times the host, which no flag shown changes, and `cli/test_live.py` tests."""
    with Simulator(Plan()) as boards:
        ports = dict(zip(PORT_FLAGS, (boards.board_port, boards.motor_port), strict=True))
        with started(*with_values(words, ports), "--seconds", 2) as bench:
            assert any("Measuring latency" in line for line in bench.stderr)


def at_a_keyboard(myoctl, words):
    ours, theirs = os.openpty()
    with (
        Simulator(Plan.like(load_settings(config=value_of(words, "--config")))) as boards,
        started(*with_values(words, {"--motors": boards.motor_port}), stdin=theirs) as jog,
    ):
        assert "°" in iter(lambda: jog.stderr.read(1), "")  # of its first status line
        os.write(ours, b"q")
        assert jog.wait() == 0, jog.stderr.read()
    os.close(ours)
    os.close(theirs)


RUNNERS = {
    "calibrate": with_a_simulated_wearer,
    "assess": with_a_simulated_wearer,
    "sim": in_the_background,
    "run": on_the_samples_clock,
    "doctor": on_the_samples_clock,
    "scope": on_the_samples_clock,
    "bench": in_real_time,
    "jog": at_a_keyboard,
}


@pytest.fixture
def folder(tmp_path, monkeypatch, model_file, recording_file):
    """With the files that the manual takes its reader to have."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(model_file, "arm.npz")
    shutil.copy(recording_file, "session.csv")
    shutil.copy(recording_file, "export.csv")
    scenario = re.search(r"```yaml\n(.*?)```", (ROOT / "docs/testing.md").read_text(), re.DOTALL)
    (tmp_path / "lead-off.yaml").write_text(scenario[1])
    (tmp_path / "config").symlink_to(ROOT / "config")
    return tmp_path


@pytest.mark.parametrize("page", [p for p in PAGES if commands(p)], ids=lambda page: page.name)
def test_every_command_shown_works(myoctl, folder, request, page):
    if any("biopatrec/1.mat" in words for words in commands(page)):
        (folder / "biopatrec").symlink_to(request.getfixturevalue("public_data") / "biopatrec")
    for words in commands(page):
        words = with_values(words, {"--monitor": 0})
        if runner := RUNNERS.get(words[0]):
            runner(myoctl, words)
        else:
            myoctl(*words)
