import ast
import subprocess
import sys

import pytest

from controller.cli import COMMANDS
from tests.support import ROOT

# Each package may import only those before it.
LAYERS = [
    "settings", "kernels", "control", "solvers", "decoding", "recordings", "devices", "quality",
    "training", "runtime", "observers", "diagnosis", "fitting", "reports", "monitor",
    "firmware_sim", "verification", "latency", "cli",
]  # fmt: skip


def imports(folder):
    """Each imported module, and each name taken from one, as a dotted path."""
    nodes = [n for path in folder.rglob("*.py") for n in ast.walk(ast.parse(path.read_text()))]
    return {
        f"{node.module}.{alias.name}" if isinstance(node, ast.ImportFrom) else alias.name
        for node in nodes
        if isinstance(node, ast.ImportFrom | ast.Import)
        for alias in node.names
    }


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    folder = ROOT / layer if layer == "firmware_sim" else ROOT / "controller" / layer
    imported = {name.removeprefix("controller.").split(".")[0] for name in imports(folder)}
    assert imported and not imported & set(LAYERS[LAYERS.index(layer) + 1 :])


def test_no_command_imports_another_and_bench_imports_none():
    commands = {f"controller.cli.{name}" for name in COMMANDS}
    imported = {".".join(name.split(".")[:3]) for name in imports(ROOT / "controller/cli")}
    assert not imported & commands
    assert not any(name.startswith("controller.cli") for name in imports(ROOT / "bench"))


def loaded_by(statement):
    code = f"import sys; {statement}; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", code], text=True).split())


def test_no_command_for_a_real_board_loads_the_simulator():
    simulating = ("demo", "sim", "test", "bench")
    real = [f"controller.cli.{name}" for name in COMMANDS if name not in simulating]
    assert "firmware_sim" not in loaded_by("import " + ", ".join(real))


def test_the_pages_process_loads_no_decoder_until_it_calibrates():
    loaded = loaded_by("import controller.monitor.process, controller.monitor.server")
    assert not {"numba", "scipy", "matplotlib", "rich"} & loaded


def test_import_myoctl_loads_nothing_heavy():
    assert not {"numpy", "numba", "scipy"} & loaded_by("import myoctl")


def test_without_posix_a_live_command_says_so_and_those_for_recordings_work(
    model_file, recording_file, tmp_path
):
    script = f"""
import sys, numba, scipy.signal, subprocess, multiprocessing
sys.modules.update(dict.fromkeys(["termios", "tty", "fcntl", "resource"]))
from controller.cli import main
model, recording = {str(model_file)!r}, {str(recording_file)!r}
for words in (["doctor"], ["run", model], ["calibrate"], ["sim"]):
    assert main(words) == 2
for words in (["inspect", recording], ["inspect", model], ["evaluate", model, recording],
              ["diary", model], ["train", recording, "-o", "new.npz", "--preset", "two-site"]):
    assert main(words) == 0, words
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, cwd=tmp_path)
    assert done.returncode == 0 and done.stderr.count(b"needs Linux") == 4, done.stderr


def test_an_install_for_run_alone_names_what_the_other_commands_lack(model_file, tmp_path):
    script = f"""
import sys
sys.modules.update(dict.fromkeys(["scipy", "rich", "matplotlib", "aiohttp", "openpyxl"]))
from controller.cli import main
assert main(["calibrate", "--sim", "-o", "new.npz"]) == 2
assert main(["run", {str(model_file)!r}, "--board", "absent", "--dry-run", "--monitor", "0"]) == 2
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, cwd=tmp_path)
    assert done.returncode == 0 and done.stderr.count(b"run pip install .") == 2, done.stderr
    assert b"needs aiohttp" in done.stderr
