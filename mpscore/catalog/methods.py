"""The methods and their settings."""

from __future__ import annotations

from typing import Any, ClassVar

from mpscore.catalog.declaration import Method
from mpscore.catalog.parameters import Choice, Integer, Integers, Number, Numbers, Setting, Size, Switch
from mpscore.model.limits import MAX_PATCH_CELLS, MAX_TEMPLATE_CELLS

_SITE = frozenset(
    {
        "wells",
        "uncertain_wells",
        "connected",
        "mask",
        "known",
        "rotation",
        "affinity",
        "secondary",
        "soft",
        "proportions",
        "vertical_proportions",
        "zones",
    }
)


class ControlledMethod(Method):
    proportion_control: Setting[float] = Number(
        "Proportion control",
        "At 1, proportions vary between realizations as they would between sites, around what the image and the data "
        "say. From 3 up every realization is pinned to that, and 0 leaves them to the method.",
        default=1.0,
        minimum=0,
        maximum=100,
    )
    keep_specks: Setting[bool] = Switch(
        "Keep specks", "Keep tiny bodies even where there are far more than in the training image."
    )
    paper: Setting[bool] = Switch(
        "As published",
        "The paper's own method, for comparison: no proportion control or removal of specks, and wells only stamped "
        "on. Settings that you leave alone take the paper's values.",
    )


_UNAIDED = {"proportion_control": 0.0, "keep_specks": True}


class SequentialMethod(ControlledMethod):
    takes = _SITE | {"categorical", "slices"}

    neighbours: Setting[int] = Integer(
        "Neighbours",
        "Cells in the template. More reproduce larger shapes, and need a larger training image.",
        default=40,
        minimum=1,
        maximum=MAX_TEMPLATE_CELLS,
    )
    template: Setting[list[int] | None] = Size(
        "Template",
        "A whole window such as 7x7, in place of the nearest neighbours. An even size grows by one.",
        most_cells=MAX_TEMPLATE_CELLS,
        example="7x7",
    )
    grids: Setting[int | None] = Integer(
        "Grids",
        "Nested grids, each twice as fine as the last. By default the coarsest has about one node per "
        "correlation range of the training image.",
        minimum=1,
        maximum=12,
    )
    path: Setting[str] = Choice(
        "Path",
        "The order of cells within a grid. Row by row is faster and more faithful; random is the classic way.",
        default="raster",
        choices=("raster", "random"),
    )
    seeding: Setting[float] = Number(
        "Seeding", "Fraction of cells that get a random facies at the start.", default=0.0, minimum=0, maximum=1
    )


class Vqmps(SequentialMethod):
    """Simulate facies cell by cell from a codebook of the training image's patterns.

    Fast, and at ease with many wells. After Zuo, Pan and Liang (2018).
    """

    id = "vqmps"
    title = "VQ-MPS"
    module = "mpscore.methods.vqmps"
    published: ClassVar[dict[str, Any]] = {
        **_UNAIDED,
        "path": "random",
        "grids": 2,
        "seeding": 0.005,
        "search": "binary",
        "codebook_size": 128,
        "iterations": 10,
        "probes": 0,
        "equal_weights": True,
        "median_filter": True,
    }

    search: Setting[str] = Choice(
        "Codebook",
        "wide is a tree with about 32 branches to a node, binary has two, and full compares every codeword.",
        default="wide",
        choices=("wide", "binary", "full"),
    )
    codebook_size: Setting[int | None] = Integer(
        "Codebook size", "Codewords per grid. By default one per 48 distinct patterns.", minimum=1, maximum=65_536
    )
    iterations: Setting[int] = Integer(
        "Training iterations", "Rounds of LBG at each level.", default=3, minimum=0, maximum=1000
    )
    probes: Setting[int] = Integer(
        "Probes",
        "How many of the nearest codewords have their patterns compared with the event. "
        "0 draws from the nearest codeword as a whole.",
        default=3,
        minimum=0,
        maximum=64,
    )
    equal_weights: Setting[bool] = Switch(
        "Equal weights", "Weigh all template cells alike, instead of the near ones most."
    )
    median_filter: Setting[bool] = Switch(
        "Median filter", "Give each cell the commonest facies around it at the end. This erases thin facies."
    )


class Snesim(SequentialMethod):
    """Simulate facies cell by cell from exact counts of the training image's patterns.

    The classic baseline. After Strebelle (2002).
    """

    id = "snesim"
    title = "SNESIM"
    module = "mpscore.methods.snesim"
    published: ClassVar[dict[str, Any]] = {**_UNAIDED, "path": "random"}

    replicates: Setting[int | None] = Integer(
        "Replicates",
        "The farthest neighbours are dropped until the event occurs this often. By default 2 in 2D and 6 in 3D.",
        minimum=1,
        maximum=10_000,
    )


class Gosim(ControlledMethod):
    """Optimize the whole realization, from coarse to fine, until every part looks like the training image.

    The most faithful method, for facies and for continuous values. After Yang, Hou, Cui and Cui (2016).
    """

    id = "gosim"
    title = "GOSIM"
    module = "mpscore.methods.gosim"
    memory = (24, 16)
    published: ClassVar[dict[str, Any]] = {**_UNAIDED, "literal": True}
    takes = _SITE | {"categorical", "continuous", "slices", "means", "also", "source"}

    pattern_size: Setting[list[int] | None] = Size(
        "Pattern size",
        "In nodes of each scale. By default up to 12 along each axis.",
        most_cells=MAX_PATCH_CELLS,
        example="10x10x5",
    )
    scales: Setting[int | None] = Integer(
        "Scales",
        "Each is twice as fine as the last. By default the coarsest pattern spans a few of the image's bodies.",
        minimum=1,
        maximum=10,
    )
    iterations: Setting[list[int] | None] = Integers(
        "Iterations",
        "Per scale, coarsest first, such as 20,15,5. By default 12, and fewer at each finer scale.",
        example="20,15,5",
        minimum=1,
        maximum=10_000,
    )
    conditioning_weights: Setting[list[float] | None] = Numbers(
        "Conditioning weights",
        "Per scale, coarsest first: the wells' fraction of a pattern's error. By default from 0.05 to 0.6.",
        example="0.1,0.3,0.6",
        minimum=0,
        maximum=1,
    )
    enlarge: Setting[int] = Integer(
        "Enlarge the image",
        "Add this many of its own realizations to the training image, for more variety.",
        default=0,
        minimum=0,
        maximum=100,
    )
    literal: Setting[bool] = Switch(
        "Plain iterations",
        "Match every pattern, average plainly, and put no cost on copying. Slow, and returns pieces of the image.",
    )
    histogram_matching: Setting[bool] = Switch(
        "Histogram matching", "For plain iterations: weigh down votes for values that the realization has too much of."
    )


class PastingMethod(ControlledMethod):
    memory = (14, 2)
    takes = _SITE | {"categorical", "continuous", "means", "also", "source"}

    template: Setting[list[int] | None] = Size(
        "Template",
        "The size of a pattern. By default from the elbow of the training image's mean variance.",
        example="21x21",
        most_cells=MAX_PATCH_CELLS,
    )


class ClusteredMethod(Method):
    filters: Setting[int] = Integer(
        "Filters", "Principal components that describe a pattern.", default=12, minimum=1, maximum=100
    )
    classes: Setting[int | None] = Integer(
        "Classes", "Clusters of patterns. By default twice the root of their number.", minimum=1, maximum=10_000
    )
    probes: Setting[int] = Integer(
        "Probes",
        "The best pattern of so many nearest classes is pasted. 0 takes any pattern of the nearest class.",
        default=12,
        minimum=0,
        maximum=1000,
    )


class MultigridMethod(PastingMethod):
    inner_patch: Setting[list[int] | None] = Size(
        "Inner patch",
        "The part of a pattern that is final. By default three fifths.",
        most_cells=MAX_PATCH_CELLS,
        example="13x13",
    )
    grids: Setting[int | None] = Integer(
        "Grids",
        "Nested grids. By default the coarsest template spans a few of the image's bodies.",
        minimum=1,
        maximum=10,
    )


class Rpafsim(ClusteredMethod, PastingMethod):
    """Paste overlapping patches along raster paths that start from a random point.

    The fastest method, for facies and for continuous values; best with few wells. After Sharifzadehlari,
    Fathianpour, Renard and Amirfattahi (2018).
    """

    id = "rpafsim"
    title = "RPAFSIM"
    module = "mpscore.methods.rpafsim"
    published: ClassVar[dict[str, Any]] = {
        **_UNAIDED,
        "overlap": 0.5,
        "filters": 6,
        "classes": 1000,
        "probes": 0,
        "pasting": "inner",
        "wells_first": True,
    }

    overlap: Setting[float | None] = Number(
        "Overlap",
        "The fraction of a patch that lies on its neighbour. By default a quarter.",
        minimum=0.05,
        maximum=0.9,
    )
    pasting: Setting[str] = Choice(
        "Pasting",
        "quilt cuts through the overlap where the patches agree best; inner keeps each patch's middle.",
        default="quilt",
        choices=("quilt", "inner"),
    )
    path: Setting[str] = Choice(
        "Path",
        "partition goes outwards from a random point; raster goes from the first corner.",
        default="partition",
        choices=("partition", "raster"),
    )
    wells_first: Setting[bool] = Switch("Wells first", "Lay patches around the wells before the path begins.")


class Filtersim(MultigridMethod):
    """Paste patterns along a random path, from classes that fixed filters have made.

    The baseline for RPAFSIM. After Zhang, Switzer and Journel (2006).
    """

    id = "filtersim"
    title = "FILTERSIM"
    module = "mpscore.methods.filtersim"
    published: ClassVar[dict[str, Any]] = _UNAIDED

    bins: Setting[int] = Integer(
        "Bins", "Into how many classes each filter's score is cut.", default=3, minimum=2, maximum=20
    )


class Dispat(ClusteredMethod, MultigridMethod):
    """Paste clustered patterns along a random path, keeping each near where the training image has it.

    For images with a trend or with distinct zones: set a location weight, or regions. After Honarkhah and
    Caers (2012).
    """

    id = "dispat"
    title = "DisPAT"
    module = "mpscore.methods.dispat"
    published: ClassVar[dict[str, Any]] = {**_UNAIDED, "grids": 3, "probes": 0}
    takes = PastingMethod.takes | {"region_map"}

    location_weight: Setting[float] = Number(
        "Location weight",
        "0 takes patterns from anywhere and 1 returns the image; about 0.5 keeps its trends.",
        default=0.0,
        minimum=0,
        maximum=1,
    )
    regions: Setting[int | None] = Integer(
        "Regions", "Segment the image into so many zones of like texture, and keep to them.", minimum=2, maximum=64
    )


class Gan(Method):
    """Draw facies from a trained generative adversarial network, optimizing each draw until it meets the wells.

    Make the model with Train a GAN. After Zhang, Tilke, Dupont, Zhu, Liang and Bailey (2019).
    """

    id = "gan"
    title = "GAN"
    module = "mpscore.methods.gan"
    memory = (400, 30)
    published: ClassVar[dict[str, Any]] = {"iterations": 1500, "context_weight": 1000.0, "learning_rate": 0.01}
    takes = frozenset({"model", "wells", "mask"})

    iterations: Setting[int] = Integer(
        "Iterations", "At most so many steps towards the wells.", default=150, minimum=0, maximum=100_000
    )
    context_weight: Setting[float] = Number(
        "Weight of the wells", "Against the discriminator's verdict.", default=10.0, minimum=0, maximum=1e6
    )
    learning_rate: Setting[float] = Number(
        "Learning rate", "The size of a step of the latent vector.", default=0.08, minimum=0, maximum=10
    )
    keep_specks: Setting[bool] = ControlledMethod.parameters()["keep_specks"]
    paper: Setting[bool] = ControlledMethod.parameters()["paper"]


class Plurigaussian(Method):
    """Draw facies from a fit to borehole logs. It takes no training image, so only a model from boreholes has it."""

    id = "plurigaussian"
    title = "Plurigaussian simulation"
    module = "mpscore.methods.plurigaussian"
    memory = (300, 0)
    takes = frozenset({"categorical", "wells", "uncertain_wells", "connected", "mask", "known", "soft"})


class Auto(Method):
    """Draw equally likely models that look like the training image and honour your wells and maps.

    The method and its settings are chosen from the image and the data, and the log says which and why.
    """

    id = "auto"
    title = "Simulate"
    module = ""
    takes = Gosim.takes | Dispat.takes

    quality: Setting[str] = Choice(
        "Quality", "quick is a few times faster, and a little less faithful.", default="best", choices=("best", "quick")
    )


METHODS: tuple[type[Method], ...] = (Auto, Vqmps, Snesim, Gosim, Rpafsim, Filtersim, Dispat, Gan)
METHODS_BY_ID = {method.id: method for method in METHODS}
