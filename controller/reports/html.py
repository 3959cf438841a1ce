"""The parts of a self-contained page. Every text is escaped, and plots are inline images."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from controller.files import replacing
from controller.reports import plots

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff;
       max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
h1 { font-size: 1.4rem; overflow-wrap: anywhere } h2 { font-size: 1.15rem; margin: 2rem 0 0 }
p { margin: .3rem 0; color: #4a5568 } img { max-width: 100% } div, pre { overflow-x: auto }
p.alarm { color: #b3261e; font-weight: 600 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .2rem 1.2rem .2rem 0; text-align: left; border-bottom: 1px solid #dde }
"""


def write_page(path: Path, title: str, parts: Iterable[str]) -> None:
    """`parts` are taken under the plots' style, so a generator may draw them as it goes."""
    with matplotlib.rc_context(plots.STYLE):
        body = "".join(parts)
    page = (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style><h1>{escape(title)}</h1>"
        f"{body}</html>\n"
    )
    with replacing(path) as file:
        file.write(page.encode(errors="replace"))


def heading(text: str) -> str:
    return f"<h2>{escape(text)}</h2>"


def paragraph(text: str, alarm: bool = False) -> str:
    opening = '<p class="alarm">' if alarm else "<p>"
    return f"{opening}{escape(text)}</p>"


def folded(summary: str, text: str) -> str:
    return f"<details><summary>{escape(summary)}</summary><pre>{escape(text)}</pre></details>"


def table(rows: Sequence[Sequence[str]], headed: bool = True) -> str:
    lines = []
    for i, row in enumerate(rows):
        tag = "th" if headed and i == 0 else "td"
        lines.append("".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row))
    return "<div><table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table></div>"


def image(name: str, figure: Figure, dpi: int = 150) -> str:
    figure.savefig(png := io.BytesIO(), format="png", dpi=dpi, metadata={"Software": None})
    data = base64.b64encode(png.getvalue()).decode()
    width = round(96 * figure.get_figwidth())
    return f'<img alt="{escape(name)}" width="{width}" src="data:image/png;base64,{data}">'
