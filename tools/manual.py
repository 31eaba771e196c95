"""The manual's generated reference, and the manual as HTML for reading offline."""

import html
import re
from pathlib import Path

import markdown

from mpscore.catalog.parameters import Choice, Number, Parameter, Switch
from mpscore.catalog.simulation import Simulate
from mpscore.catalog.tools import TOOLS

_PAGE = """<!doctype html><html lang="en"><meta charset="utf-8"><title>{title}</title>
<style>body{{font:16px/1.5 sans-serif;max-width:58em;margin:2em auto;padding:0 1em;color:#222}}img{{max-width:100%}}
pre{{background:#f3f3f0;padding:.8em;overflow:auto}}table{{border-collapse:collapse}}
td,th{{border-bottom:1px solid #ccc;padding:.3em .7em;text-align:left;vertical-align:top}}</style>
<nav><a href="index.html">MPS Geostatistics</a></nav>{body}</html>"""


def render_manual(folder: Path) -> dict[str, str]:
    pages = {}
    for source in sorted(folder.glob("*.md")):
        text = re.sub(r"\]\(([\w-]+)\.md", r"](\1.html", source.read_text(encoding="utf-8"))
        body = markdown.markdown(text, extensions=["tables", "fenced_code", "toc"])
        pages[f"{source.stem}.html"] = _PAGE.format(title=html.escape(text.partition("\n")[0].strip("# ")), body=body)
    return pages


def reference() -> str:
    sections = [
        "# Reference\n\nGenerated from the catalog by `make reference`. In Processing a parameter is its flag in "
        "capitals (`--cell-size` is `CELL_SIZE`); in job files and Python it is `cell_size`.",
        "## Every simulation\n\n`mpscore simulate METHOD TRAINING_IMAGE -o OUTPUT`",
        _table(Simulate.parameters()),
    ]
    for tool in TOOLS.values():
        command = f"mpscore {'simulate ' if tool.method else ''}{tool.id}"
        about = f"`{command}`, `mps:{tool.id.replace('-', '')}`. [More]({tool.page}.md).\n\n{tool.description()}"
        results = ", ".join(f"`{name}` ({label})" for name, label in tool.results.items())
        table = _table((tool.method or tool).parameters())
        sections.append(f"## {tool.title}\n\n{about}\n\n{table}" + (f"\n\nReturns {results}." if results else ""))
    return "\n\n".join(sections) + "\n"


def _table(parameters: dict[str, Parameter]) -> str:
    rows = ["| Parameter | Value | Default | Meaning |", "|---|---|---|---|"]
    for parameter in parameters.values():
        name = parameter.name.upper() if parameter.positional else parameter.flag
        form = parameter.expected if isinstance(parameter, Choice | Number) else f"`{parameter.metavar}`"
        default = "" if parameter.default is None else parameter.text(parameter.default)
        if isinstance(parameter, Switch):
            form, default = "", "off"
        rows.append(f"| `{name}` | {form} | {'required' if parameter.required else default} | {parameter.help} |")
    return "\n".join(rows)


if __name__ == "__main__":
    (Path(__file__).resolve().parent.parent / "help" / "reference.md").write_text(reference(), encoding="utf-8")
