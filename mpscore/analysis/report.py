"""A comparison as one HTML page, with its pictures inside it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from mpscore.analysis.comparison import Comparator
from mpscore.analysis.page import embedded, figure_style, render, short
from mpscore.analysis.pictures import gallery
from mpscore.analysis.verdict import best_of, findings
from mpscore.model.measures import MEASURES
from mpscore.model.problem import UNKNOWN, Array

_AXES = ("down", "north-south", "west-east")


def render_report(comparison: Comparator, image_name: str, records: Sequence[tuple[str, Mapping[str, Any]]]) -> str:
    """`records` tell where the inputs came from, each under its heading."""
    variable, assessments = comparison.variable, comparison.assessments
    names = [variable.legend[code].name for code in variable.codes.tolist()] or [
        "lower third",
        "middle third",
        "upper third",
    ]
    with figure_style():
        figures = {
            "fields": _fields(comparison, image_name),
            "moments": _moments(comparison, names[comparison.focus] if variable.legend else "the values"),
            "curves": _curves(comparison) if comparison.curves else None,
            "scaling": _scaling(comparison),
        }
        pictures = {name: embedded(figure) for name, figure in figures.items() if figure}
    return render(
        "report.html",
        image_name=image_name,
        assessments=assessments,
        findings=lambda one: findings(one, variable),
        best=assessments[best_of(assessments)],
        legend=variable.legend.values(),
        focus=names[comparison.focus],
        aquifer=", ".join(names[one] for one in comparison.aquifer),
        class_names=names,
        proportions=comparison.proportions,
        measures={key: label for key, label in MEASURES.items() if not key.startswith("anodi")},
        pictures=pictures,
        records=records,
    )


def _fields(comparison: Comparator, image_name: str) -> Figure:
    variable = comparison.variable

    def decoded(values: Array) -> Array:
        absent = values == UNKNOWN if variable.legend else np.isnan(values)
        return np.ma.masked_array(variable.decode(np.where(absent, 0, values)), absent)

    image = decoded(comparison.image.values)
    rows = [
        [
            (short(image_name), image),
            *((f"{short(one.name)}, {rank}", decoded(field)) for rank, field in enumerate(one.fields[:3], 1)),
        ]
        for one in comparison.assessments
    ]
    return gallery(rows, variable.legend, (image.min(), image.max()))


def _moments(comparison: Comparator, subject: str) -> Figure:
    assessments = comparison.assessments
    columns = 4 if any(one.around_well for one in assessments) else 2
    figure = Figure(figsize=(2.6 * columns + 0.6, 2.5 * len(assessments)), layout="constrained")
    probability = {"vmin": 0, "vmax": 1, "cmap": "YlOrBr"} if comparison.variable.legend else {}
    for line, one in zip(figure.subplots(len(assessments), columns, squeeze=False), assessments, strict=True):
        middle = len(one.mean) // 2
        panels: list[tuple[str, Array, Any]] = [
            (f"Mean of {short(subject)}", one.mean[middle], probability),
            ("Variance", one.variance[middle], {"cmap": "Purples"}),
        ]
        if one.around_well:
            panels += [
                ("Around the loneliest well", one.around_well[0], probability),
                ("By rejection sampling", one.around_well[1], probability),
            ]
        for axes in line[len(panels) :]:
            axes.axis("off")
        for axes, (title, values, style) in zip(line, panels, strict=False):
            figure.colorbar(axes.imshow(values, interpolation="nearest", **style), shrink=0.7)
            axes.set(title=title, xticks=[], yticks=[])
        line[0].set_ylabel(short(one.name))
    return figure


def _curves(comparison: Comparator) -> Figure:
    names, axes_used = (list(dict.fromkeys(key[part] for key in comparison.curves)) for part in (0, 1))
    figure = Figure(figsize=(10, 2.2 * len(axes_used) + 0.4), layout="constrained")
    table = figure.subplots(len(axes_used), len(names), squeeze=False)
    for (name, axis), reference in comparison.curves.items():
        axes = table[axes_used.index(axis), names.index(name)]
        lines = axes.plot(comparison.assessments[0].reference_curves[name, axis], "k", linewidth=2, zorder=5)
        for rank, one in enumerate(comparison.assessments):
            if rank and (one.is_transformed or comparison.assessments[0].is_transformed):
                axes.plot(one.reference_curves[name, axis], "--", color=f"C{rank}", zorder=5)
            drawn = np.ma.masked_invalid(one.curves[name, axis])
            axes.fill_between(
                range(len(reference)), drawn.min(axis=0), drawn.max(axis=0), color=f"C{rank}", alpha=0.25, linewidth=0
            )
            lines += axes.plot(drawn.mean(axis=0), color=f"C{rank}")
        axes.set(title=f"{name}, {_AXES[axis]}", xlabel="lag in cells")
    figure.legend(lines, _labels(comparison), loc="outside upper center", ncols=4, frameon=False)
    return figure


def _scaling(comparison: Comparator) -> Figure:
    figure = Figure(figsize=(6.5, 3.6), layout="constrained")
    axes = figure.subplots()
    groups = np.split(comparison.positions, np.cumsum([1, *(len(one.fields) for one in comparison.assessments[:-1])]))
    marks = [axes.scatter(groups[0][:, 0], groups[0][:, 1], 120, "k", marker="*", zorder=5)]
    marks += [
        axes.scatter(group[:, 0], group[:, 1], 18, f"C{rank}", alpha=0.8) for rank, group in enumerate(groups[1:])
    ]
    axes.set_aspect("equal", "datalim")
    figure.legend(marks, _labels(comparison), loc="outside right upper", frameon=False)
    return figure


def _labels(comparison: Comparator) -> list[str]:
    # matplotlib hides a label that begins with an underscore.
    return [f" {name}" for name in ("training image", *(short(one.name) for one in comparison.assessments))]
