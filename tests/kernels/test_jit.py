import importlib.util
import sys

import numpy as np
import pytest
from numba.core import config, cpu

from controller.kernels import jit


def test_kernels_still_compile_if_numba_drops_its_private_option(monkeypatch):
    assert jit._without_runtime() == {"_nrt": False}
    monkeypatch.delattr(cpu, "CPUTargetOptions")

    def total(x):
        return np.ones(3).sum() + x  # which allocates, and so needs the runtime

    assert jit._compiler(set())(total)(1.0) == 4.0


@pytest.fixture
def compile_anew(tmp_path, monkeypatch):
    """Compiles one small kernel as a new process would, with a cache beside its source."""
    monkeypatch.setattr(config, "CACHE_DIR", "")  # which NUMBA_CACHE_DIR would set
    (source := tmp_path / "small.py").write_text("def double(x):\n    return 2 * x\n")

    def compile_with(fastmath):
        spec = importlib.util.spec_from_file_location("small", source)
        spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
        monkeypatch.setitem(sys.modules, "small", module)
        kernel = jit._compiler(fastmath)(module.double)
        assert kernel(2.0) == 4.0
        return "cached" if kernel.stats.cache_hits else "compiled"

    return compile_with


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_an_empty_cache_file_is_replaced(compile_anew, tmp_path, suffix):
    assert [compile_anew(set()), compile_anew(set())] == ["compiled", "cached"]
    next(tmp_path.rglob(f"*.{suffix}")).write_bytes(b"")
    assert [compile_anew(set()), compile_anew(set())] == ["compiled", "cached"]


def test_the_cache_does_not_outlive_a_change_of_options(compile_anew):
    assert [compile_anew(set()), compile_anew({"nsz"})] == ["compiled", "compiled"]


def test_the_cache_does_not_outlive_a_constant_in_another_file(compile_anew, tmp_path, monkeypatch):
    monkeypatch.setattr(jit, "__file__", str(tmp_path / "jit.py"))
    (other := tmp_path / "other.py").write_text("LANES = 4\n")
    assert [compile_anew(set()), compile_anew(set())] == ["compiled", "cached"]
    other.write_text("LANES = 8\n")
    assert compile_anew(set()) == "compiled"


def test_compiling_shows_progress_and_a_cached_start_does_not(compile_anew, caplog, monkeypatch):
    caplog.set_level("INFO", jit.log.name)
    for _ in range(2):
        monkeypatch.setattr(jit, "_progress", jit._Progress())
        compile_anew(set())
    assert caplog.messages == ["Compiling for this machine, once. Kernels so far: 1."]
