"""The page: sections, tables and figures, added from top to bottom."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from tcc_fem import __version__
from tcc_fem.io.formatting import markup_text, to_json
from tcc_fem.io.results import ResultFolder
from tcc_fem.report.svg import Figure
from tcc_fem.report.tables import ResultTable, html_cell

# The browser itself then refuses scripts and the network, whatever a name holds.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_LONGEST_INPUT = 1200  # characters; a table of thousands of rows belongs in summary.json


class Page:
    """A report. Any rank may build one; rank 0's is written."""

    def __init__(self, title: str, subtitle: str = "") -> None:
        self._title = markup_text(title)
        self._subtitle = markup_text(subtitle)
        self._sections: list[str] = []
        self._parts: list[str] = []

    def section(self, title: str) -> None:
        """Start a section, which is linked from the top of the page."""
        self._sections.append(markup_text(title))
        self._parts.append(f'<h2 id="section-{len(self._sections)}">{self._sections[-1]}</h2>')

    def heading(self, title: str) -> None:
        """Start a part of a section."""
        self._parts.append(f"<h3>{markup_text(title)}</h3>")

    def text(self, text: str) -> None:
        """Add a paragraph."""
        self._parts.append(f"<p>{markup_text(text)}</p>")

    def facts(self, facts: Mapping[str, Any]) -> None:
        """Add a row of headline values, by label."""
        cards = (
            f"<div><dt>{markup_text(label)}</dt><dd>{html_cell(value)}</dd></div>" for label, value in facts.items()
        )
        self._parts.append(f'<dl class="facts">{"".join(cards)}</dl>')

    def warnings(self, messages: Sequence[str]) -> None:
        """Add a box of warnings, if there are any."""
        if messages:
            items = "".join(f"<li>{markup_text(message)}</li>" for message in messages)
            title = "Warning" if len(messages) == 1 else f"{len(messages)} warnings"
            self._parts.append(f'<div class="warnings"><strong>{title}</strong><ul>{items}</ul></div>')

    def table(self, header: Sequence[str], rows: Iterable[Sequence[Any]], *, title: str = "") -> None:
        """Add a table of plain cells, if it has rows. A line break in a heading comes before the unit."""
        self.add_table(ResultTable.of_cells(header, rows, title))

    def add_table(self, table: ResultTable) -> None:
        """Add a table, if it has rows, and its notes."""
        if table.rows:
            self._parts.append(table.html())
        for note in table.notes:
            self.text(note)

    def add_closed_table(self, label: str, table: ResultTable) -> None:
        """Add a table that opens when its label is clicked."""
        self._parts.append(f"<details><summary>{markup_text(label)}</summary>{table.html()}</details>")

    def laws(self, laws: Mapping[str, Sequence[Mapping[str, str]]]) -> None:
        """Add a table of laws and their sources, from `Joint.describe()` of each interface by name."""
        users: dict[tuple[str, ...], dict[str, None]] = {}
        for name, entries in laws.items():
            for entry in entries:
                row = tuple(entry.get(key, "") for key in ("part", "model", "equation", "range", "source"))
                users.setdefault(row, {})[name] = None
        header = ["Interface", "Part", "Model", "Equation", "Valid for", "Source"]
        self.table(header, [(", ".join(names), *row) for row, names in users.items()])

    def figures(self, *figures: Figure | None) -> None:
        """Add figures, side by side where they fit. None is passed over."""
        shown = (
            f'<figure style="width:{each.width}px">{each.svg}'
            f"<figcaption>{markup_text(each.caption)}</figcaption></figure>"
            for each in figures
            if each
        )
        self._parts.append(f'<div class="figures">{"".join(shown)}</div>')

    def inputs(self, inputs: Mapping[str, Any]) -> None:
        """Add a section with the inputs, as TOML."""
        self.section("Inputs")
        blocks = (f"<pre>{markup_text(block)}</pre>" for block in _toml_tables(json.loads(to_json(inputs))))
        self._parts.append(f'<div class="inputs">{"".join(blocks)}</div>')

    def fragment(self) -> str:
        """The blocks alone, to stand in a notebook. Their styles reach nothing else there."""
        style = Path(__file__).with_name("style.css").read_text(encoding="utf-8")
        style = re.sub(r"^(:root|body) ", "& ", style, flags=re.MULTILINE)
        head = f"<h3>{self._title}</h3><p>{self._subtitle}</p>"
        blocks = "".join(self._parts)
        return (
            f'<style>.tcc-fem {{ {style} & {{ padding: 0 12px; }} }}</style><div class="tcc-fem">{head}{blocks}</div>'
        )

    def html(self) -> str:
        """The whole page."""
        links = "".join(f'<a href="#section-{number}">{title}</a>' for number, title in enumerate(self._sections, 1))
        return "\n".join(
            [
                '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
                f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
                '<meta name="viewport" content="width=device-width, initial-scale=1">',
                f"<title>{self._title}</title>",
                f"<style>\n{Path(__file__).with_name('style.css').read_text(encoding='utf-8')}</style>\n</head>\n<body>",
                f"<header><h1>{self._title}</h1><p>{self._subtitle}</p><nav>{links}</nav></header>\n<main>",
                *self._parts,
                f"</main>\n<footer>Written by tcc-fem {__version__} on {datetime.now():%Y-%m-%d at %H:%M}.</footer>",
                "</body>\n</html>\n",
            ]
        )

    def write(self, folder: ResultFolder, name: str = "report.html") -> None:
        """Put the page among the results. Collective."""
        folder.on_root(lambda: folder.path(name).write_text(self.html(), encoding="utf-8"))


def _toml_tables(inputs: Mapping[str, Any], path: str = "") -> Iterator[str]:
    """The text of each table. Only the tables of named things, such as [bodies.lower], go a level deeper."""
    tables = {key: value for key, value in inputs.items() if isinstance(value, dict)}
    if "." in path or (path and len(tables) < len(inputs)) or any("at" in each for each in tables.values()):
        tables = {}
    lines = [f"{_toml_key(key)} = {_toml_value(value)}" for key, value in inputs.items() if key not in tables]
    lines = [line if len(line) <= _LONGEST_INPUT else line[:_LONGEST_INPUT] + " …" for line in lines]
    if lines or (path and not tables):
        yield "\n".join([f"[{path}]", *lines] if path else lines)
    for key, table in tables.items():
        yield from _toml_tables(table, f"{path}.{_toml_key(key)}" if path else _toml_key(key))


def _toml_key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else json.dumps(key, ensure_ascii=False)


def _toml_value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml_key(key)} = {_toml_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml_value, value))}]"
    return json.dumps(value, ensure_ascii=False)
