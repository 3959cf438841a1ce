"""A self-contained page with plots, which are inline images."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterable
from html import escape
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from controller.files import replacing
from controller.reports import html, plots


def write_page(path: Path, title: str, parts: Iterable[str]) -> None:
    """`parts` are taken under the plots' style, so a generator may draw them as it goes."""
    with matplotlib.rc_context(plots.STYLE):
        page = html.document(title, parts)
    with replacing(path) as file:
        file.write(page.encode(errors="replace"))


def image(name: str, figure: Figure, dpi: int = 150) -> str:
    figure.savefig(png := io.BytesIO(), format="png", dpi=dpi, metadata={"Software": None})
    data = base64.b64encode(png.getvalue()).decode()
    width = round(96 * figure.get_figwidth())
    return f'<img alt="{escape(name)}" width="{width}" src="data:image/png;base64,{data}">'
