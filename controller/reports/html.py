"""The parts of a self-contained page. Every text is escaped."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff;
       max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
h1 { font-size: 1.4rem; overflow-wrap: anywhere } h2 { font-size: 1.15rem; margin: 2rem 0 0 }
p { margin: .3rem 0; color: #4a5568 } img { max-width: 100% } div, pre { overflow-x: auto }
p.alarm { color: #b3261e; font-weight: 600 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .2rem 1.2rem .2rem 0; text-align: left; border-bottom: 1px solid #dde }
section { break-inside: avoid } section > div { display: flex; flex-wrap: wrap; gap: .6rem 2rem }
@media (max-width: 30rem) { th, td { padding-right: .4rem; font-size: .85rem } }
@media print { body { font-size: 10pt; margin: 0 } }
"""


def document(title: str, parts: Iterable[str]) -> str:
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style><h1>{escape(title)}</h1>"
        f"{''.join(parts)}</html>\n"
    )


def section(head: Iterable[str], columns: Iterable[str]) -> str:
    """It is printed in one piece, with as many columns side by side as fit."""
    return f"<section>{''.join(head)}<div>{''.join(columns)}</div></section>"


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
