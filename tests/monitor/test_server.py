import asyncio
import http.client
import json
import os
import shutil
import signal
from contextlib import closing, suppress
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path
from threading import Thread
from urllib.parse import urlsplit

import pytest

from controller.decoding.decoder import Decoder
from controller.decoding.settings import load_settings
from controller.devices.board import Board
from controller.devices.serial_port import SerialPort
from controller.diagnosis import checkup
from controller.monitor.commands import Command
from tests.monitor.page_process import Page
from tests.support import eventually, ports, reaches_motors, started

TOKEN = "sixteen-or-more-letters"


def ask(link, route, command=None, query=None, **headers):
    address = urlsplit(link)
    connection = http.client.HTTPConnection(address.netloc, timeout=60)
    headers = {"Content-Type": "application/json"} | {
        k.replace("_", "-"): v for k, v in headers.items()
    }
    target = f"{route}?{address.query if query is None else query}"
    connection.request(
        "POST" if command else "GET",
        target,
        command if isinstance(command, bytes) else command and json.dumps(command),
        headers,
    )
    with connection.getresponse() as response:
        return response.status, response.read().decode(errors="replace")


def state(link):
    return json.loads(ask(link, "/state")[1])


def page_process(run):
    lists = Path(f"/proc/{run.pid}/task").glob("*/children")
    children = [pid for path in lists for pid in path.read_text().split()]
    for pid in children:
        with suppress(OSError):  # it has just ended
            if b"spawn_main" in Path(f"/proc/{pid}/cmdline").read_bytes():
                return int(pid)
    return None


def test_the_server_enforces_the_rules_and_refuses_bad_commands(serve, simulator, model_file):
    _, link = serve("run", model_file, *ports(simulator), token=TOKEN)
    for route, command in (
        ("/", None),
        ("/state", None),
        ("/layout", None),
        *((route, None) for route in ("/diary", "/diary.csv", "/diary.html", "/pack")),
        ("/command", {"do": "release"}),
    ):
        assert ask(link, route, command)[0] == 200
        assert ask(link, route, command, query="")[0] == 403
        assert ask(link, route, command, Host="other.example")[0] == 403
        assert ask(link, route, command, Origin="http://other.example")[0] == 403
    assert ask(link, "/command", {"do": "stop"}, Content_Type="text/plain")[0] == 415
    assert ask(link, "/command", b"[" * 10_000)[0] == 400
    assert ask(link, "/command", b"{}", Content_Type="application/json; charset=klingon")[0] == 400
    assert ask(link, "/static/..%2fserver.py")[0] == 404
    for command in (
        {"do": "move"},
        {"do": "accept"},
        ["stop"],
        {"do": "calibrate", "motions": ["../x"]},
    ):
        assert ask(link, "/command", command)[0] == 400


@pytest.mark.parametrize("number", [signal.SIGSTOP, signal.SIGKILL])
def test_the_arm_carries_on_without_the_page(serve, simulator, model_file, number):
    run, link = serve("run", model_file, *ports(simulator))
    assert eventually(lambda: state(link).get("number"))
    os.kill(page_process(run), number)
    first = simulator.motors().drives
    assert eventually(lambda: simulator.motors().drives > first + 100)  # enough to fill the line
    assert reaches_motors(simulator, "hand_open")
    run.terminate()
    assert run.wait() == 0


def test_a_dead_page_comes_back_and_stop_outlasts_it_and_a_restart(
    serve, simulator, model_file, state_folder
):
    run, link = serve("run", model_file, *ports(simulator))
    assert reaches_motors(simulator, "hand_open")
    os.kill(page_process(run), signal.SIGKILL)
    assert any("starting it again" in line for line in run.stderr)
    ask(link, "/command", {"do": "stop"})
    assert eventually(lambda: state(link)["stopped"])
    os.kill(page_process(run), signal.SIGKILL)
    assert eventually(lambda: list(state_folder.glob("black-box.*.npz")))
    assert not reaches_motors(simulator, "hand_close", seconds=1)
    run.kill()
    run.wait()
    resets, before = simulator.motors().resets, simulator.motors().positions
    _, link = serve("run", model_file, *ports(simulator))
    assert eventually(lambda: "from before this start" in state(link).get("cause", ""))
    assert not reaches_motors(simulator, "hand_close", seconds=1)
    assert (simulator.motors().resets, simulator.motors().positions) == (resets, before)
    ask(link, "/command", {"do": "release"})
    assert reaches_motors(simulator, "hand_close") and not list(state_folder.glob("stopped*"))


def test_a_page_that_dies_as_it_starts_is_started_again(serve, simulator, model_file):
    run, link = serve("run", model_file, *ports(simulator))
    assert eventually(lambda: state(link).get("number"))
    os.kill(first := page_process(run), signal.SIGKILL)
    assert eventually(lambda: page_process(run) not in (None, first))
    os.kill(page_process(run), signal.SIGKILL)
    assert eventually(lambda: state(link).get("number"))


def test_the_page_ends_with_a_killed_controller(serve, simulator, model_file):
    run, link = serve("run", model_file, *ports(simulator))
    assert eventually(lambda: state(link).get("number"))
    run.kill()
    with pytest.raises(ConnectionError):
        eventually(lambda: not state(link))


def test_the_simulated_wearer_holds_the_motion_on_the_page(monkeypatch, model_file, tmp_path):
    def is_prompting(state):
        return state["cue"] and state["cue"]["motion"] != "rest"

    with closing(Page(monkeypatch, Path(shutil.copy(model_file, tmp_path)))) as page:
        shown = asyncio.run(page.follow(Command("refit"), is_prompting))
        (tmp_path / "state").write_text(json.dumps(shown))
        (tmp_path / "layout").write_text(json.dumps(page.monitor.layout()))
    files = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with (
        HTTPServer(("127.0.0.1", 0), files) as frozen_page,
        started("sim", "--ports", tmp_path, "--follow", frozen_page.server_port) as sim,
    ):
        for _ in range(20):  # two seconds of the wearer's glances
            frozen_page.handle_request()
        Thread(target=frozen_page.serve_forever, daemon=True).start()  # or the wearer lets go
        with closing(Board(SerialPort(str(tmp_path / "board")), load_settings())) as board:
            assert checkup.wait_for_samples(board), sim.poll()
            samples = checkup.capture(board, 1).samples
        frozen_page.shutdown()
    assert Decoder.load(model_file).push(samples)[-1].raw == shown["cue"]["motion"]
