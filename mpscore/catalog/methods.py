"""The methods and their settings."""

from __future__ import annotations

from mpscore.catalog.declaration import Method
from mpscore.catalog.parameters import Choice, Integer, Integers, Number, Numbers, Size, Switch
from mpscore.model.limits import MOST_PATCH_CELLS, MOST_TEMPLATE_CELLS
from mpscore.model.recipe import Recipe

_SITE = frozenset(
    {
        "wells",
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


class _Steered(Method):
    proportion_control = Number(
        "Proportion control",
        "How hard each realization is steered towards the target proportions; 0 leaves it free.",
        default=1.0,
        minimum=0,
        maximum=100,
    )
    keep_specks = Switch("Keep specks", "Keep tiny bodies even where there are far more than in the training image.")


class _Sequential(_Steered):
    takes = _SITE | {"categorical", "slices"}

    neighbours = Integer(
        "Neighbours",
        "Cells in the template. More reproduce larger shapes, and need a larger training image.",
        default=40,
        minimum=1,
        maximum=MOST_TEMPLATE_CELLS,
    )
    template = Size(
        "Template",
        "A whole window such as 7x7, in place of the nearest neighbours. An even size grows by one.",
        most_cells=MOST_TEMPLATE_CELLS,
    )
    grids = Integer(
        "Grids",
        "Nested grids, each twice as fine as the last. By default the coarsest has about one node per "
        "correlation range of the training image.",
        minimum=1,
        maximum=12,
    )
    path = Choice(
        "Path",
        "The order of cells within a grid. Row by row is faster and more faithful; random is the classic way.",
        default="raster",
        choices=("raster", "random"),
    )
    seeding = Number(
        "Seeding", "Share of cells that get a random facies at the start.", default=0.0, minimum=0, maximum=1
    )


class Vqmps(_Sequential):
    """Simulate facies cell by cell from a codebook of the training image's patterns.

    Fast, and at ease with many wells. After Zuo, Pan and Liang (2018).
    """

    id = "vqmps"
    title = "VQ-MPS"
    module = "mpscore.methods.vqmps"

    search = Choice(
        "Codebook",
        "wide is a tree with about 32 branches to a node, binary has two, and full compares every codeword.",
        default="wide",
        choices=("wide", "binary", "full"),
    )
    codebook_size = Integer(
        "Codebook size", "Codewords per grid. By default one per 48 distinct patterns.", minimum=1, maximum=65_536
    )
    iterations = Integer("Training iterations", "Rounds of LBG at each level.", default=3, minimum=0, maximum=1000)
    probes = Integer(
        "Probes",
        "How many of the nearest codewords have their patterns compared with the event. "
        "0 draws from the nearest codeword as a whole.",
        default=3,
        minimum=0,
        maximum=64,
    )
    equal_weights = Switch("Equal weights", "Weigh all template cells alike, instead of the near ones most.")
    median_filter = Switch(
        "Median filter", "Give each cell the commonest facies around it at the end. This erases thin facies."
    )


class Snesim(_Sequential):
    """Simulate facies cell by cell from exact counts of the training image's patterns.

    The classic baseline. After Strebelle (2002).
    """

    id = "snesim"
    title = "SNESIM"
    module = "mpscore.methods.snesim"

    replicates = Integer(
        "Replicates",
        "The farthest neighbours are dropped until the event occurs this often. By default 2 in 2D and 6 in 3D.",
        minimum=1,
        maximum=10_000,
    )


class Gosim(_Steered):
    """Optimize the whole realization, from coarse to fine, until every part looks like the training image.

    The most faithful method, for facies and for continuous values. After Yang, Hou, Cui and Cui (2016).
    """

    id = "gosim"
    title = "GOSIM"
    module = "mpscore.methods.gosim"
    memory = (24, 10)
    takes = _SITE | {"categorical", "continuous", "slices"}

    pattern_size = Size(
        "Pattern size", "In nodes of each scale. By default up to 12 along each axis.", most_cells=MOST_PATCH_CELLS
    )
    scales = Integer(
        "Scales",
        "Each is twice as fine as the last. By default the coarsest pattern spans a few of the image's bodies.",
        minimum=1,
        maximum=10,
    )
    iterations = Integers(
        "Iterations",
        "Per scale, coarsest first, such as 20,15,5. By default 16, and fewer at each finer scale.",
        minimum=1,
        maximum=10_000,
    )
    conditioning_weights = Numbers(
        "Conditioning weights",
        "Per scale, coarsest first: the wells' share of a pattern's error. By default from 0.15 to 0.6.",
        minimum=0,
        maximum=1,
    )
    enlarge = Integer(
        "Enlarge the image",
        "Add this many of its own realizations to the training image, for more variety.",
        default=0,
        minimum=0,
        maximum=100,
    )
    literal = Switch(
        "As in the paper",
        "Match every pattern, average plainly, and put no cost on copying. Slow, and returns pieces of the image.",
    )


class _Pasting(_Steered):
    memory = (14, 2)
    takes = _SITE | {"categorical", "continuous"}

    template = Size(
        "Template",
        "The size of a pattern. By default from the elbow of the training image's mean variance.",
        most_cells=MOST_PATCH_CELLS,
    )


class _Clustered(Method):
    filters = Integer("Filters", "Principal components that describe a pattern.", default=12, minimum=1, maximum=100)
    classes = Integer(
        "Classes", "Clusters of patterns. By default twice the root of their number.", minimum=1, maximum=10_000
    )
    probes = Integer(
        "Probes",
        "The best pattern of so many nearest classes is pasted. 0 takes any pattern of the nearest class.",
        default=12,
        minimum=0,
        maximum=1000,
    )


class _Multigrid(_Pasting):
    inner_patch = Size(
        "Inner patch", "The part of a pattern that is final. By default three fifths.", most_cells=MOST_PATCH_CELLS
    )
    grids = Integer(
        "Grids",
        "Nested grids. By default the coarsest template spans a few of the image's bodies.",
        minimum=1,
        maximum=10,
    )


class Rpafsim(_Clustered, _Pasting):
    """Paste overlapping patches along raster paths that start from a random point.

    The fastest method, for facies and for continuous values; best with few wells. After Sharifzadehlari,
    Fathianpour, Renard and Amirfattahi (2018).
    """

    id = "rpafsim"
    title = "RPAFSIM"
    module = "mpscore.methods.rpafsim"

    overlap = Number(
        "Overlap", "The share of a patch that lies on its neighbour. By default a quarter.", minimum=0.05, maximum=0.9
    )
    pasting = Choice(
        "Pasting",
        "quilt cuts through the overlap where the patches agree best; inner keeps each patch's middle.",
        default="quilt",
        choices=("quilt", "inner"),
    )
    path = Choice(
        "Path",
        "partition goes outwards from a random point; raster goes from the first corner.",
        default="partition",
        choices=("partition", "raster"),
    )
    wells_first = Switch("Wells first", "Lay patches around the wells before the path begins.")


class Filtersim(_Multigrid):
    """Paste patterns along a random path, from classes that fixed filters have made.

    The baseline for RPAFSIM. After Zhang, Switzer and Journel (2006).
    """

    id = "filtersim"
    title = "FILTERSIM"
    module = "mpscore.methods.filtersim"

    bins = Integer("Bins", "Into how many classes each filter's score is cut.", default=3, minimum=2, maximum=20)


class Dispat(_Clustered, _Multigrid):
    """Paste clustered patterns along a random path, keeping each near where the training image has it.

    For images with a trend or with distinct zones: set a location weight, or regions. After Honarkhah and
    Caers (2012).
    """

    id = "dispat"
    title = "DisPAT"
    module = "mpscore.methods.dispat"
    takes = _Pasting.takes | {"region_map"}

    location_weight = Number(
        "Location weight",
        "0 takes patterns from anywhere and 1 returns the image; about 0.5 keeps its trends.",
        default=0.0,
        minimum=0,
        maximum=1,
    )
    regions = Integer(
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
    takes = frozenset({"model", "wells", "mask"})

    iterations = Integer(
        "Iterations", "At most so many steps towards the wells.", default=150, minimum=0, maximum=100_000
    )
    context_weight = Number(
        "Weight of the wells", "Against the discriminator's verdict.", default=10.0, minimum=0, maximum=1e6
    )
    learning_rate = Number(
        "Learning rate", "The size of a step of the latent vector.", default=0.08, minimum=0, maximum=10
    )
    keep_specks = _Steered.keep_specks


class Auto(Method):
    """Draw equally likely models that look like the training image and honour your wells and maps.

    The method and its settings are chosen from the image and the data, and the log says which and why.
    """

    id = "auto"
    title = "Simulate"
    module = ""
    takes = Gosim.takes | Dispat.takes

    quality = Choice(
        "Quality", "quick is a few times faster, and a little less faithful.", default="best", choices=("best", "quick")
    )


METHODS: tuple[type[Method], ...] = (Auto, Vqmps, Snesim, Gosim, Rpafsim, Filtersim, Dispat, Gan)


def recipe_for(method: Method) -> Recipe:
    others: dict[str, Recipe] = {}
    for other in METHODS:
        others[other.id] = Recipe(other.id, other.module, other.takes, other.memory, other().values(), others)
    return Recipe(method.id, method.module, method.takes, method.memory, method.values(), others)
