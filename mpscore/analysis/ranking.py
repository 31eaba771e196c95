"""A cross-validation as one HTML page."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from mpscore.analysis.forecasts import Trial
from mpscore.analysis.page import embedded, figure_style, render, short

_PANELS_IN_A_ROW = 4


def render_ranking(ranking: Sequence[Trial], kriging: Trial, categorical: bool, description: str) -> str:
    """`ranking` has the best first, and `kriging` among them."""
    with figure_style():
        picture = embedded(reliability_figure(ranking, categorical))
    best = next(trial for trial in ranking if trial is not kriging)
    return render(
        "ranking.html",
        ranking=ranking,
        best=best,
        kriging=kriging,
        categorical=categorical,
        description=description,
        picture=picture,
    )


def reliability_figure(ranking: Sequence[Trial], categorical: bool) -> Figure:
    columns, rows = min(len(ranking), _PANELS_IN_A_ROW), -(-len(ranking) // _PANELS_IN_A_ROW)
    figure = Figure(figsize=(2.6 * columns + 0.3, 2.8 * rows), layout="constrained")
    for rank, trial in enumerate(ranking, 1):
        axes = figure.add_subplot(rows, columns, rank)
        said, happened, counts = trial.forecast.reliability()
        margin = 2 * np.sqrt(said * (1 - said) / counts)
        axes.fill_between(said, said - margin, said + margin, color="#dddddd", linewidth=0)
        axes.plot((0, 1), (0, 1), color="#777777", linewidth=1)
        axes.plot(said, happened, color="#1f6fa8")
        axes.scatter(said, happened, 10 + 60 * counts / counts.max(), "#1f6fa8", zorder=3, clip_on=False)
        axes.set(title=f"{rank}. {short(trial.label)}", xlim=(0, 1), ylim=(0, 1), aspect="equal")
        axes.set_xlabel("probability given" if categorical else "quantile")
        if (rank - 1) % columns == 0:
            axes.set_ylabel("fraction that came true" if categorical else "fraction of wells below it")
    return figure
