"""Are the probabilities right? python -m benchmarks.probabilities [METHOD | survey ...] prints the manual's tables."""

import logging
import sys
from collections.abc import Mapping

import mpscore
from mpscore.catalog.methods import METHODS
from tests.worlds import WORLDS, World, bars, rivers, try_method

SITES, REALIZATIONS = 40, 20


def row(label: str, numbers: Mapping[str, float]) -> None:
    *ratios, covered = numbers.values()
    print("|", " | ".join([label, *(f"{value:.2f}" for value in ratios), f"{covered:.0%}"]), "|", flush=True)


def try_survey() -> None:
    for name, draw in (("Rivers", rivers), ("Bars", bars)):
        world = World(draw, 50)
        for label, survey, with_wells in (
            ("wells", None, True),
            ("probability map", "soft", False),
            ("wells and probability map", "soft", True),
            ("wells and secondary variable", "secondary", True),
        ):
            row(f"{name}, {label}", try_method(mpscore.Auto(), world, SITES, REALIZATIONS, 0, survey, with_wells))


def main(names: list[str]) -> None:
    logging.getLogger("mpscore").setLevel(logging.ERROR)
    methods = {method.id: method for method in METHODS}
    for name in names:
        print(f"\n| {name} | Skill | Kriging | Near wells | Volume | Covered |\n|---|---|---|---|---|---|")
        if name == "survey":
            try_survey()
            continue
        for label, world in WORLDS.items():
            if "Porosity" not in label or "continuous" in methods[name].takes:
                row(label, try_method(methods[name](), world, SITES, REALIZATIONS))


if __name__ == "__main__":
    main(sys.argv[1:] or ["auto", "survey"])
