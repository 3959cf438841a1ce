import ast

import pytest

from tests.support import ROOT

# Each package may import only those before it.
LAYERS = [
    "settings", "dsp", "decoding", "recordings", "devices", "training", "runtime", "fitting",
    "reports", "monitor", "firmware_sim", "cli",
]  # fmt: skip


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    folder = ROOT / layer if layer == "firmware_sim" else ROOT / "controller" / layer
    nodes = [node for path in folder.glob("*.py") for node in ast.walk(ast.parse(path.read_text()))]
    modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    imported = {module.removeprefix("controller.").split(".")[0] for module in modules}
    assert imported and not imported & set(LAYERS[LAYERS.index(layer) + 1 :])
