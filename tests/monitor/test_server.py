import http.client
import json
import os
import shutil
import signal
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from tests.support import coax, eventually, ports, started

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
    assert coax(simulator, "hand_open")
    run.terminate()
    assert run.wait() == 0


def test_a_dead_page_comes_back_and_stop_outlasts_it_and_a_restart(
    serve, simulator, model_file, state_folder
):
    run, link = serve("run", model_file, *ports(simulator))
    assert coax(simulator, "hand_open")
    os.kill(page_process(run), signal.SIGKILL)
    assert any("starting it again" in line for line in run.stderr)
    ask(link, "/command", {"do": "stop"})
    assert eventually(lambda: state(link)["stopped"])
    os.kill(page_process(run), signal.SIGKILL)
    assert eventually(lambda: list(state_folder.glob("black-box.*.npz")))
    assert not coax(simulator, "hand_close", seconds=1)
    run.kill()
    run.wait()
    resets, before = simulator.motors().resets, simulator.motors().positions
    _, link = serve("run", model_file, *ports(simulator))
    assert eventually(lambda: "from before this start" in state(link).get("cause", ""))
    assert not coax(simulator, "hand_close", seconds=1)
    assert (simulator.motors().resets, simulator.motors().positions) == (resets, before)
    ask(link, "/command", {"do": "release"})
    assert coax(simulator, "hand_close") and not list(state_folder.glob("stopped*"))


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


def test_the_simulated_wearer_follows_a_refit_from_the_page(serve, model_file, tmp_path):
    path = shutil.copy(model_file, tmp_path)
    _, link = serve("run", path, "--board", tmp_path / "board", "--motors", tmp_path / "motors")

    def refitted():
        now = state(link)
        if now.get("state") == "armed" and "follows every motion" not in now["refit_outcome"]:
            ask(link, "/command", {"do": "refit"})
        return "follows every motion" in now.get("refit_outcome", "")

    with started("sim", "--ports", tmp_path, "--follow", urlsplit(link).port):
        assert eventually(refitted, 150)
