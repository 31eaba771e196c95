"""The page that shows whether a survey tells the facies apart."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from mpscore.analysis.calibration import Classifier, Samples
from mpscore.analysis.page import embedded, figure_style, render, short
from mpscore.analysis.ranking import reliability_figure
from mpscore.model.legend import Facies

_BINS, _STEPS, _SAMPLED = 16, 60, 200
_SKEWED = 30  # the greatest value over the least, from which an axis is logarithmic


def render_calibration(classifier: Classifier, samples: Samples, names: Sequence[str], facies: Sequence[Facies]) -> str:
    with figure_style():
        figures = {
            "attributes": attribute_figure(classifier, samples, names, facies),
            "reliability": reliability_figure([classifier.trial], True),
        }
        figures["reliability"].axes[0].set_title("")
        pictures = {key: embedded(figure) for key, figure in figures.items()}
    wells = len(np.unique(samples.wells))
    return render(
        "calibration.html", trial=classifier.trial, tells=classifier.is_informative, wells=wells, pictures=pictures
    )


def attribute_figure(
    classifier: Classifier, samples: Samples, names: Sequence[str], facies: Sequence[Facies]
) -> Figure:
    figure = Figure(figsize=(1 + 3.6 * len(names), 5), layout="constrained")
    others = samples.attributes[:: 1 + len(samples.facies) // _SAMPLED]
    for index, (above, below) in enumerate(figure.subplots(2, len(names), sharex="col", squeeze=False).T):
        values = samples.attributes[:, index]
        low, high = np.nanmin(values), np.nanmax(values)
        is_skewed = 0 < _SKEWED * low < high
        spaced = np.geomspace if is_skewed else np.linspace
        steps, edges = (spaced(low, max(high, low + 1e-6), count) for count in (_STEPS, _BINS + 1))
        tried = np.tile(others, (_STEPS, 1, 1))
        tried[..., index] = steps[:, None]
        probabilities = (
            classifier.probabilities(tried.reshape(-1, len(names))).reshape(_STEPS, len(others), -1).mean(axis=1)
        )
        for rank, entry in enumerate(facies):
            own = values[(samples.facies == rank) & np.isfinite(values)]
            style = {"facecolor": entry.colour, "edgecolor": "#444444", "linewidth": 0.5}
            above.hist(own, edges, alpha=0.7, label=f" {short(entry.name)}", **style)
        below.stackplot(
            steps, probabilities.T, colors=[entry.colour for entry in facies], edgecolor="#444444", linewidth=0.5
        )
        above.set(ylabel="cells with wells", xscale="log" if is_skewed else "linear")
        below.set(xlabel=short(names[index]), ylabel="probability", ylim=(0, 1))
        if is_skewed:  # the usual labels are formulas
            below.xaxis.set_major_formatter("{x:g}")
            below.tick_params(which="minor", labelbottom=False)
    figure.axes[0].legend()
    return figure
