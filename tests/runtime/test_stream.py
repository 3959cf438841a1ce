"""`run --stream`: a line of JSON for each DRIVE, whoever does or does not read it."""

import json
import socket
from contextlib import closing

import pytest

from controller.errors import InputError
from controller.observers.stream import DriveStream
from tests.support import Rehearsal, ports, started, trained


def connected(path):
    reader = socket.socket(socket.AF_UNIX)
    reader.connect(path)
    return reader


def test_a_reader_that_is_stuck_or_gone_costs_the_others_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # as a socket's path must be short
    rig = Rehearsal(trained())
    heard = []
    with closing(DriveStream(rig.loop, "arm")) as stream, connected("arm") as reader:
        lines = reader.makefile()
        rig.loop.observers += [stream, lambda _: heard.append(json.loads(lines.readline()))]
        with connected("arm") as stuck:
            connected("arm").close()
            rig.get_moving("hand_close")
            missed = stuck.recv(1 << 20).splitlines()
    assert [list(line["commands"].values()) for line in heard] == [c.command for c in rig.cycles]
    assert heard[-1]["state"] == "armed" and heard[-1]["angles_deg"]["hand"] < -10
    assert 0 < len([json.loads(line) for line in missed]) < len(heard) - 10
    assert not (tmp_path / "arm").exists()


def test_only_a_dead_socket_is_replaced(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    loop = Rehearsal(trained()).loop
    socket.create_server("dead", family=socket.AF_UNIX).close()
    (tmp_path / "arm.npz").write_text("a model")
    with closing(DriveStream(loop, "dead")):
        for taken in ("dead", "arm.npz", "99999"):
            with pytest.raises(InputError, match=f"--stream {taken}"):
                DriveStream(loop, taken)
    assert (tmp_path / "arm.npz").read_text() == "a model"


def test_stdout_holds_nothing_but_the_lines(simulator, model_file):
    with started("run", model_file, *ports(simulator), "--stream") as run:
        assert any(json.loads(line)["state"] == "armed" for line in run.stdout)
        run.terminate()
        assert all("commands" in json.loads(line) for line in run.stdout)
        assert run.wait() == 0 and "deadline misses" in run.stderr.read()
