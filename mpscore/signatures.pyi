# Generated from the catalog by `make reference`. Edit the catalog.

from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict

from numpy.typing import NDArray

from mpscore.catalog import methods
from mpscore.io.paths import FilePath
from mpscore.results import Raster

Map: TypeAlias = FilePath | Raster | NDArray[Any]

class Maps(TypedDict, total=False):
    mask: Map | None
    terrain: Map | None
    known: Map | None
    known_field: str | None
    rotation: float | Sequence[float] | Map | None
    rotation_field: str | None
    image_azimuth: float | None
    affinity: float | Sequence[float] | Map | None
    affinity_field: Sequence[str] | str | None
    ti_secondary: Map | Sequence[Map] | None
    secondary: Map | Sequence[Map] | None
    secondary_fields: Sequence[str] | str | None
    soft: Map | None
    soft_fields: Sequence[str] | str | None
    soft_weight: float | None
    proportions: Mapping[Any, float] | str | None
    vertical_proportions: FilePath | None
    zones: Map | None
    zone_field: str | None
    zone_images: Map | Sequence[Map] | None
    section_x: Map | None
    section_y: Map | None
    region_map: Map | None
    means: FilePath | None
    mean_field: str | None
    error_rate: float | None
    fit_error_rate: bool
    image_field: str | None
    background: str | None
    also: Map | Sequence[Map] | None
    source: bool

class Auto(methods.Auto):
    """Draw equally likely models that look like the training image and honour your wells and maps.

    The method and its settings are chosen from the image and the data, and the log says which and why.

    Args:
        quality: Quality. quick is a few times faster, and a little less faithful.
    """

    def __init__(
        self,
        *,
        quality: Literal["best", "quick"] = "best",
    ) -> None: ...

class Vqmps(methods.Vqmps):
    """Simulate facies cell by cell from a codebook of the training image's patterns.

    Fast, and at ease with many wells. After Zuo, Pan and Liang (2018).

    Args:
        proportion_control: Proportion control. At 1, proportions vary between realizations as they would
            between sites, around what the image and the data say. From 3 up every realization is pinned to
            that, and 0 leaves them to the method. It is a number from 0 to 100.
        keep_specks: Keep specks. Keep tiny bodies even where there are far more than in the training image.
        paper: As published. The paper's own method, for comparison: no proportion control or removal of specks,
            and wells only stamped on. Settings that you leave alone take the paper's values.
        neighbours: Neighbours. Cells in the template. More reproduce larger shapes, and need a larger training
            image. It is a whole number from 1 to 1024.
        template: Template. A whole window such as 7x7, in place of the nearest neighbours. An even size grows
            by one.
        grids: Grids. Nested grids, each twice as fine as the last. By default the coarsest has about one node
            per correlation range of the training image. It is a whole number from 1 to 12.
        path: Path. The order of cells within a grid. Row by row is faster and more faithful; random is the
            classic way.
        seeding: Seeding. Fraction of cells that get a random facies at the start. It is a number from 0 to 1.
        search: Codebook. wide is a tree with about 32 branches to a node, binary has two, and full compares
            every codeword.
        codebook_size: Codebook size. Codewords per grid. By default one per 48 distinct patterns. It is a whole
            number from 1 to 65536.
        iterations: Training iterations. Rounds of LBG at each level. It is a whole number from 0 to 1000.
        probes: Probes. How many of the nearest codewords have their patterns compared with the event. 0 draws
            from the nearest codeword as a whole. It is a whole number from 0 to 64.
        equal_weights: Equal weights. Weigh all template cells alike, instead of the near ones most.
        median_filter: Median filter. Give each cell the commonest facies around it at the end. This erases thin
            facies.
    """

    def __init__(
        self,
        *,
        proportion_control: float = 1.0,
        keep_specks: bool = False,
        paper: bool = False,
        neighbours: int = 40,
        template: Sequence[int] | str | None = None,
        grids: int | None = None,
        path: Literal["raster", "random"] = "raster",
        seeding: float = 0.0,
        search: Literal["wide", "binary", "full"] = "wide",
        codebook_size: int | None = None,
        iterations: int = 3,
        probes: int = 3,
        equal_weights: bool = False,
        median_filter: bool = False,
    ) -> None: ...

class Snesim(methods.Snesim):
    """Simulate facies cell by cell from exact counts of the training image's patterns.

    The classic baseline. After Strebelle (2002).

    Args:
        proportion_control: Proportion control. At 1, proportions vary between realizations as they would
            between sites, around what the image and the data say. From 3 up every realization is pinned to
            that, and 0 leaves them to the method. It is a number from 0 to 100.
        keep_specks: Keep specks. Keep tiny bodies even where there are far more than in the training image.
        paper: As published. The paper's own method, for comparison: no proportion control or removal of specks,
            and wells only stamped on. Settings that you leave alone take the paper's values.
        neighbours: Neighbours. Cells in the template. More reproduce larger shapes, and need a larger training
            image. It is a whole number from 1 to 1024.
        template: Template. A whole window such as 7x7, in place of the nearest neighbours. An even size grows
            by one.
        grids: Grids. Nested grids, each twice as fine as the last. By default the coarsest has about one node
            per correlation range of the training image. It is a whole number from 1 to 12.
        path: Path. The order of cells within a grid. Row by row is faster and more faithful; random is the
            classic way.
        seeding: Seeding. Fraction of cells that get a random facies at the start. It is a number from 0 to 1.
        replicates: Replicates. The farthest neighbours are dropped until the event occurs this often. By
            default 2 in 2D and 6 in 3D. It is a whole number from 1 to 10000.
    """

    def __init__(
        self,
        *,
        proportion_control: float = 1.0,
        keep_specks: bool = False,
        paper: bool = False,
        neighbours: int = 40,
        template: Sequence[int] | str | None = None,
        grids: int | None = None,
        path: Literal["raster", "random"] = "raster",
        seeding: float = 0.0,
        replicates: int | None = None,
    ) -> None: ...

class Gosim(methods.Gosim):
    """Optimize the whole realization, from coarse to fine, until every part looks like the training image.

    The most faithful method, for facies and for continuous values. After Yang, Hou, Cui and Cui (2016).

    Args:
        proportion_control: Proportion control. At 1, proportions vary between realizations as they would
            between sites, around what the image and the data say. From 3 up every realization is pinned to
            that, and 0 leaves them to the method. It is a number from 0 to 100.
        keep_specks: Keep specks. Keep tiny bodies even where there are far more than in the training image.
        paper: As published. The paper's own method, for comparison: no proportion control or removal of specks,
            and wells only stamped on. Settings that you leave alone take the paper's values.
        pattern_size: Pattern size. In nodes of each scale. By default up to 12 along each axis.
        scales: Scales. Each is twice as fine as the last. By default the coarsest pattern spans a few of the
            image's bodies. It is a whole number from 1 to 10.
        iterations: Iterations. Per scale, coarsest first, such as 20,15,5. By default 12, and fewer at each
            finer scale. It is a list of whole numbers from 1 to 10000.
        conditioning_weights: Conditioning weights. Per scale, coarsest first: the wells' fraction of a
            pattern's error. By default from 0.05 to 0.6. It is a list of numbers from 0 to 1.
        enlarge: Enlarge the image. Add this many of its own realizations to the training image, for more
            variety. It is a whole number from 0 to 100.
        literal: Plain iterations. Match every pattern, average plainly, and put no cost on copying. Slow, and
            returns pieces of the image.
        histogram_matching: Histogram matching. For plain iterations: weigh down votes for values that the
            realization has too much of.
    """

    def __init__(
        self,
        *,
        proportion_control: float = 1.0,
        keep_specks: bool = False,
        paper: bool = False,
        pattern_size: Sequence[int] | str | None = None,
        scales: int | None = None,
        iterations: int | Sequence[int] | str | None = None,
        conditioning_weights: float | Sequence[float] | str | None = None,
        enlarge: int = 0,
        literal: bool = False,
        histogram_matching: bool = False,
    ) -> None: ...

class Rpafsim(methods.Rpafsim):
    """Paste overlapping patches along raster paths that start from a random point.

    The fastest method, for facies and for continuous values; best with few wells. After Sharifzadehlari,
    Fathianpour, Renard and Amirfattahi (2018).

    Args:
        proportion_control: Proportion control. At 1, proportions vary between realizations as they would
            between sites, around what the image and the data say. From 3 up every realization is pinned to
            that, and 0 leaves them to the method. It is a number from 0 to 100.
        keep_specks: Keep specks. Keep tiny bodies even where there are far more than in the training image.
        paper: As published. The paper's own method, for comparison: no proportion control or removal of specks,
            and wells only stamped on. Settings that you leave alone take the paper's values.
        template: Template. The size of a pattern. By default from the elbow of the training image's mean
            variance.
        filters: Filters. Principal components that describe a pattern. It is a whole number from 1 to 100.
        classes: Classes. Clusters of patterns. By default twice the root of their number. It is a whole number
            from 1 to 10000.
        probes: Probes. The best pattern of so many nearest classes is pasted. 0 takes any pattern of the
            nearest class. It is a whole number from 0 to 1000.
        overlap: Overlap. The fraction of a patch that lies on its neighbour. By default a quarter. It is a
            number from 0.05 to 0.9.
        pasting: Pasting. quilt cuts through the overlap where the patches agree best; inner keeps each patch's
            middle.
        path: Path. partition goes outwards from a random point; raster goes from the first corner.
        wells_first: Wells first. Lay patches around the wells before the path begins.
    """

    def __init__(
        self,
        *,
        proportion_control: float = 1.0,
        keep_specks: bool = False,
        paper: bool = False,
        template: Sequence[int] | str | None = None,
        filters: int = 12,
        classes: int | None = None,
        probes: int = 12,
        overlap: float | None = None,
        pasting: Literal["quilt", "inner"] = "quilt",
        path: Literal["partition", "raster"] = "partition",
        wells_first: bool = False,
    ) -> None: ...

class Filtersim(methods.Filtersim):
    """Paste patterns along a random path, from classes that fixed filters have made.

    The baseline for RPAFSIM. After Zhang, Switzer and Journel (2006).

    Args:
        proportion_control: Proportion control. At 1, proportions vary between realizations as they would
            between sites, around what the image and the data say. From 3 up every realization is pinned to
            that, and 0 leaves them to the method. It is a number from 0 to 100.
        keep_specks: Keep specks. Keep tiny bodies even where there are far more than in the training image.
        paper: As published. The paper's own method, for comparison: no proportion control or removal of specks,
            and wells only stamped on. Settings that you leave alone take the paper's values.
        template: Template. The size of a pattern. By default from the elbow of the training image's mean
            variance.
        inner_patch: Inner patch. The part of a pattern that is final. By default three fifths.
        grids: Grids. Nested grids. By default the coarsest template spans a few of the image's bodies. It is a
            whole number from 1 to 10.
        bins: Bins. Into how many classes each filter's score is cut. It is a whole number from 2 to 20.
    """

    def __init__(
        self,
        *,
        proportion_control: float = 1.0,
        keep_specks: bool = False,
        paper: bool = False,
        template: Sequence[int] | str | None = None,
        inner_patch: Sequence[int] | str | None = None,
        grids: int | None = None,
        bins: int = 3,
    ) -> None: ...

class Dispat(methods.Dispat):
    """Paste clustered patterns along a random path, keeping each near where the training image has it.

    For images with a trend or with distinct zones: set a location weight, or regions. After Honarkhah and
    Caers (2012).

    Args:
        proportion_control: Proportion control. At 1, proportions vary between realizations as they would
            between sites, around what the image and the data say. From 3 up every realization is pinned to
            that, and 0 leaves them to the method. It is a number from 0 to 100.
        keep_specks: Keep specks. Keep tiny bodies even where there are far more than in the training image.
        paper: As published. The paper's own method, for comparison: no proportion control or removal of specks,
            and wells only stamped on. Settings that you leave alone take the paper's values.
        template: Template. The size of a pattern. By default from the elbow of the training image's mean
            variance.
        inner_patch: Inner patch. The part of a pattern that is final. By default three fifths.
        grids: Grids. Nested grids. By default the coarsest template spans a few of the image's bodies. It is a
            whole number from 1 to 10.
        filters: Filters. Principal components that describe a pattern. It is a whole number from 1 to 100.
        classes: Classes. Clusters of patterns. By default twice the root of their number. It is a whole number
            from 1 to 10000.
        probes: Probes. The best pattern of so many nearest classes is pasted. 0 takes any pattern of the
            nearest class. It is a whole number from 0 to 1000.
        location_weight: Location weight. 0 takes patterns from anywhere and 1 returns the image; about 0.5
            keeps its trends. It is a number from 0 to 1.
        regions: Regions. Segment the image into so many zones of like texture, and keep to them. It is a whole
            number from 2 to 64.
    """

    def __init__(
        self,
        *,
        proportion_control: float = 1.0,
        keep_specks: bool = False,
        paper: bool = False,
        template: Sequence[int] | str | None = None,
        inner_patch: Sequence[int] | str | None = None,
        grids: int | None = None,
        filters: int = 12,
        classes: int | None = None,
        probes: int = 12,
        location_weight: float = 0.0,
        regions: int | None = None,
    ) -> None: ...

class Gan(methods.Gan):
    """Draw facies from a trained generative adversarial network, optimizing each draw until it meets the wells.

    Make the model with Train a GAN. After Zhang, Tilke, Dupont, Zhu, Liang and Bailey (2019).

    Args:
        iterations: Iterations. At most so many steps towards the wells. It is a whole number from 0 to 100000.
        context_weight: Weight of the wells. Against the discriminator's verdict. It is a number from 0 to
            1000000.
        learning_rate: Learning rate. The size of a step of the latent vector. It is a number from 0 to 10.
        keep_specks: Keep specks. Keep tiny bodies even where there are far more than in the training image.
        paper: As published. The paper's own method, for comparison: no proportion control or removal of specks,
            and wells only stamped on. Settings that you leave alone take the paper's values.
    """

    def __init__(
        self,
        *,
        iterations: int = 150,
        context_weight: float = 10.0,
        learning_rate: float = 0.08,
        keep_specks: bool = False,
        paper: bool = False,
    ) -> None: ...
