import os

import numpy as np
import pytest

from controller import Decoder, InputError
from controller.decoding.settings import preset_names
from tests.support import joined, simulated, trained


def rewritten(source, target, **changes):
    with np.load(source) as file:
        np.savez(target, **dict(file) | changes)
    return target


@pytest.mark.parametrize("preset", preset_names())
def test_a_saved_model_decides_alike(preset, tmp_path):
    trained(preset).save(tmp_path / "m.npz")
    samples, loaded = joined(simulated(seed=2))[:20_000], Decoder.load(str(tmp_path / "m.npz"))
    assert loaded.push(samples) == Decoder(trained(preset)).push(samples)
    assert loaded.model.header == trained(preset).header


@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.999])
def test_a_truncated_model_is_named(model_file, tmp_path, share):
    data = model_file.read_bytes()
    (tmp_path / "cut.npz").write_bytes(data[: int(share * len(data))])
    with pytest.raises(InputError, match=r"cut\.npz: is truncated"):
        Decoder.load(tmp_path / "cut.npz")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format_version": 99}, "format version 99.*upgrade myoctl"),
        ({"classifier.bounds": np.array([0, 10**9])}, "bounds is missing or damaged"),
        ({"filter.sos": np.zeros((2, 6))}, "sos is missing or damaged"),
        ({"header": np.array([{}], object)}, "not a myoctl model"),  # which needs pickle
    ],
)
def test_a_damaged_model_never_reaches_a_kernel(model_file, tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        Decoder.load(rewritten(model_file, tmp_path / "m.npz", **changes))


def test_a_failed_save_leaves_the_old_model_whole(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "m.npz").write_bytes(b"the old model")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        trained().save(path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"the old model"]


def test_a_small_file_cannot_ask_for_gigabytes(model_file, tmp_path):
    with np.load(model_file) as file:
        arrays = dict(file) | {"classifier.library": np.zeros((1000, 100_000), np.int8)}
    np.savez_compressed(tmp_path / "m.npz", **arrays)
    with pytest.raises(InputError, match="unpacks to more than"):
        Decoder.load(tmp_path / "m.npz")


@pytest.mark.parametrize(
    ("preset", "channels", "axis"),
    [
        ("parcor-knn", 4, 0),
        ("parcor-knn", 1, 0),
        ("dening-1983", 4, 0),
        ("erim-1986", 4, 0),
        ("erim-1986", 4, 1),
    ],
)
def test_a_library_with_a_row_missing_is_refused(tmp_path, preset, channels, axis):
    trained(preset, channels).save(path := tmp_path / "m.npz")
    library = np.delete(trained(preset, channels).stages["classifier"]["library"], 0, axis)
    with pytest.raises(InputError, match="library is missing or damaged"):
        Decoder.load(rewritten(path, tmp_path / "cut.npz", **{"classifier.library": library}))
