"""HTML pages with their pictures inside them."""

import base64
import contextlib
import io
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
import numpy as np
from matplotlib.figure import Figure


def render(template: str, **values: Any) -> str:
    environment = jinja2.Environment(loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True)
    environment.filters["number"] = lambda value: "" if np.isnan(value) else f"{value:.3f}"
    environment.filters["rounded"] = lambda value: f"{float(f'{value:.4g}'):,.0f}"
    environment.filters["brief"] = lambda value: f"{value:.0f}" if abs(value) >= 10 else f"{value:.1f}"
    return environment.get_template(template).render(**values)


def figure_style() -> contextlib.AbstractContextManager[None]:
    """In which to draw and embed. Users' names must not be read as formulas."""
    return matplotlib.rc_context(
        {"text.parse_math": False, "font.size": 9, "axes.spines.top": False, "axes.spines.right": False}
    )


def save_figure(figure: Figure, path: str) -> None:
    """As PNG, PDF or SVG, sharp enough to print."""
    with matplotlib.rc_context({"pdf.fonttype": 42}):  # text that can be searched and edited
        figure.savefig(path, dpi=220)


def embedded(figure: Figure, dpi: int = 100) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi)
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def short(name: str) -> str:
    """Also in the characters that matplotlib's own font has."""
    name = "".join(letter if " " <= letter < "\u0530" else "?" for letter in name)
    return name if len(name) <= 24 else name[:23] + "…"
