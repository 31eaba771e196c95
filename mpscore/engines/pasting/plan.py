"""How a pasting method describes its passes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from mpscore.model.problem import Array
from mpscore.proportions.gains import Gains

#: From the number of nodes per axis, and any node to grow outwards from, to the nodes to visit, `(count, 3)`.
Path = Callable[[Array, Array | None, np.random.Generator], Array]


@dataclass(frozen=True, eq=False)
class Pass:
    spacing: Array  # cells between nodes
    size: Array  # of the template, in nodes
    path: Path
    inner: Array = field(default_factory=lambda: np.zeros(3, np.int64))
    overlap: Array = field(default_factory=lambda: np.zeros(3, np.int64))  # with any, patches are quilted
    skip_frozen: bool = False
    refines: bool = False
    at_wells: bool = False  # its path is the tiles that hold hard data
    probes: int = 0
    hard_fraction: float = 0.3
    controlled: bool = True
    reuse_cost: float = 0.0  # these two are fractions of the distance from a pattern to the mean
    continuation_cost: float = 0.0


@dataclass(frozen=True, eq=False)
class PastingPlan:
    """What sets one pasting method apart from another."""

    passes: Sequence[Pass]
    gains: Gains
    location_weight: float = 0.0
    #: They number the image's cells from 0; a cell of the grid then draws from its own region.
    regions: Array | None = None


@dataclass(frozen=True, eq=False)
class RandomPath:
    """Over every `step`-th node from a random origin, and over the last ones."""

    step: Array
    outwards: bool = False  # roughly by their distance from a random one, so that all grows from one patch

    def __call__(self, nodes: Array, origin: Array | None, rng: np.random.Generator) -> Array:
        lines = [
            np.unique(np.arange(-rng.integers(by), count + by, by).clip(0, count - 1))
            for count, by in zip(nodes, self.step, strict=True)
        ]
        order = rng.permutation(np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, 3))
        if not self.outwards:
            return order
        away = (order - (order[0] if origin is None else origin)) / self.step
        return order[np.argsort(np.linalg.norm(away, axis=1) + rng.random(len(order)))]
