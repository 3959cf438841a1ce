import os
import re
import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.support import ROOT, missing_tool

SOURCES = ("myoctl", "controller", "firmware_sim", "config")


@pytest.mark.docs
def test_the_wheel_holds_every_file_and_runs_with_nowhere_to_cache(tmp_path, recording_file):
    source, site = tmp_path / "source", tmp_path / "site"
    for name in SOURCES:
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    wanted = {str(path.relative_to(source)) for path in source.rglob("*") if path.is_file()}
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    build = "from setuptools import build_meta; build_meta.build_wheel('.')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next(source.glob("*.whl"))) as wheel:
        assert wanted <= {name.replace("myoctl_config", "config") for name in wheel.namelist()}
        wheel.extractall(site)

    # Files where the cache folders would go stop even root from writing there.
    (site / "controller/kernels/__pycache__").touch()
    (nowhere := tmp_path / "home").touch()
    environment = {"PYTHONPATH": site, "HOME": nowhere, "PATH": os.environ["PATH"]}
    train = [sys.executable, "-m", "controller", "train", recording_file, "-o", "m.npz"]
    subprocess.run([*train, "--preset", "dening-1983"], cwd=tmp_path, env=environment, check=True)
    assert (tmp_path / "m.npz").exists() and (site / "controller/cli/__pycache__").exists()

    # The manual's tour of the Python API, as it is written there.
    shutil.copy(recording_file, tmp_path / "arm.csv")
    tour = re.search(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)[1]
    tour += f"assert myoctl.__file__.startswith({str(site)!r})"
    environment["NUMBA_CACHE_DIR"] = tmp_path / "cache"
    subprocess.run([sys.executable, "-c", tour], cwd=tmp_path, env=environment, check=True)
    test = [sys.executable, "-m", "controller", "test", "arm.npz", "safety/05-no-samples"]
    subprocess.run(test, cwd=tmp_path, env=environment, check=True)


def test_systemd_accepts_the_unit(tmp_path):
    if not shutil.which("systemd-analyze"):
        missing_tool("needs systemd-analyze")
    unit = (ROOT / "config/system/myoctl.service").read_text()
    (path := tmp_path / "myoctl.service").write_text(
        unit.replace("/opt/myoctl/bin/myoctl", sys.executable)
    )
    done = subprocess.run(["systemd-analyze", "verify", path], capture_output=True, text=True)
    assert done.returncode == 0 and "myoctl" not in done.stderr, done.stderr
