"""GOSIM's tuned numbers, beside the paper's. They were set on public images, and on worlds with a known truth."""

from typing import NamedTuple


class PublishedCase(NamedTuple):
    pattern_size: tuple[int, int, int]  # x, y, z
    iterations: tuple[int, ...]  # per scale, coarsest first
    conditioning_weights: tuple[float, ...]


# The paper's two conditional cases, from its table 3.
PUBLISHED_2D = PublishedCase((11, 11, 1), (20, 15, 5, 4, 3), (0, 0.1, 0.15, 0.2, 0.2))
PUBLISHED_3D = PublishedCase((7, 7, 5), (20, 4, 3, 2), (0.1, 0.2, 0.3, 0.3))
PUBLISHED_PATCHMATCH_ROUNDS = 5  # per E-step; ours is 1, since each patch votes at once


class Effort(NamedTuple):
    overlaps: int  # patterns over each node, along one axis; paper: as many as a pattern is long
    iterations: int
    conditioning_weight: float
    far_tries: int  # random places anywhere in the image, for each patch; paper: 1
    reuse_cost: float  # these two are fractions of the distance from a pattern to the mean; paper: 0
    copy_cost: float


# For the finest scale, the next, any further one, and the coarsest, where bodies are laid out and most of the work
# goes. In 3D wells weigh little there: the few places that fit a whole log would be the same in every realization.
EFFORTS_2D = (
    Effort(2, 2, 0.3, 8, 0.16, 0.03),
    Effort(2, 6, 0.2, 12, 0.28, 0.03),
    Effort(2, 6, 0.2, 25, 0.4, 0.03),
    Effort(4, 12, 0.22, 70, 0.4, 0.18),
)
EFFORTS_3D = (
    Effort(2, 2, 0.6, 8, 0.1, 0.03),
    Effort(2, 6, 0.2, 12, 0.2, 0.03),
    Effort(2, 6, 0.15, 25, 0.4, 0.03),
    Effort(3, 10, 0.05, 120, 0.1, 0.15),
)
NEAR_TRIES = 60  # a patch's work besides its far tries, for the progress bar

# The footprint: the cells that a coarsest pattern spans. It should hold a few bodies, and little of the image.
FOOTPRINT, FOOTPRINT_UP_TO_RANGE = 48, 14  # in 2D, doubled as often as the correlation range is twice that
FOOTPRINT_RANGES_3D, MIN_FOOTPRINT_3D = 3, (6, 20, 20)
FOOTPRINTS_PER_IMAGE = 2.3  # along each axis at least; with fewer, realizations are pieces of the image
WIDEST_SPACING = 1.6  # correlation ranges; a coarser scale blurs the bodies away

# Patterns, in nodes along layers, rows and columns
LARGEST_PATTERN, SMALLEST_PATTERN = 12, (4, 6, 6)
FIRST_PATTERN_3D = (4, 16, 16)  # at most. Shallow and wide, patterns fit each other often and carry a channel far
HALF_PATTERNS_PER_IMAGE = 3.7  # along each axis at least, for those wide ones
LATER_LAYERS, LATER_SIDE = (4, 6), 10  # an image holds too few deeper patterns, and they would leave seams
COVERAGE = 0.7  # of a pattern, that must lie in the image; paper: 1, and the image's rim is then hardly used
EXTRA_BLUR_FROM = 4  # cells between nodes, in 2D. Twice the blur widens thin bodies, so that breaking one costs more

# Crowded wells. No place of the image fits all those in a large pattern, so finer scales would add a stub for each.
CROWD = 12  # cells with wells in a coarsest pattern, from which patterns are smaller and heed them more
CROWDED_SIDE_2D = 2 / 3  # of the usual side. With less, channels break between the wells
# In 3D they are thinner and stay wide. With later ones thinner still, beds come out thinner than the image's.
CROWDED_FIRST_LAYERS, CROWDED_LATER_DEPTH, CROWDED_LATER_SIDE = 2, 0.75, 14
CROWDED_EFFORT_2D = EFFORTS_2D[-1]._replace(conditioning_weight=0.35)
# Thin patterns fit more often at one offset, so reuse and copying must cost more.
CROWDED_EFFORT_3D = EFFORTS_3D[-1]._replace(conditioning_weight=0.3, reuse_cost=0.4, copy_cost=0.3)

# PatchMatch
LONGEST_COPY_2D, LONGEST_COPY_3D = (48, 48, 48), (14, 28, 28)  # cells at one offset, beyond which copying costs
SAME_OFFSET = 3  # cells
SEARCH_RADIUS = 4  # nodes, the W of equation 9; paper: the whole image, which our far tries cover
SHRINKING, SHRINKING_NEARBY, NEARBY = 0.5, 0.8, 4  # its alpha, as published; and within so many cells
MIN_RADIUS = 0.6  # cells
NEARBY_AT_ONCE = 4  # tries around one place, which are compared in the time of one; paper: 1

# Votes
SECONDARY_WEIGHT = 4  # with more, the iterations bring all realizations to the same few places
# Contrast makes up for averaging, which favours bland patterns; paper: 1. In 3D neighbours agree less still.
CONTRAST_OF_FACIES, CONTRAST_OF_FACIES_3D, CONTRAST_OF_VALUES = 1.03, 1.3, 1.07
MIN_MISMATCH = 0.02  # of the unit; keeps a perfect match from claiming all the cells that it covers

# Histogram matching
HISTOGRAM_BINS = 16  # of a continuous variable
HISTOGRAM_TURNS = 32  # the nodes are updated in so many random sets, each seeing the histogram that the last has left

# The servosystem, in features
SHIFT_MEMORY = 0.88  # from one iteration to the next
MAX_SHIFT = 40  # much more would wipe out a facies within one iteration
MAX_LATER_SHIFT_2D, MAX_LATER_SHIFT_3D = 8, 20  # finer scales only move edges; more would seed fragments
FEW_NODES = 8  # the mean of a group this small is half chance
# The Gaussian guide's part in what a patch looks for: per fraction of the variance that the data explain, and at most.
# It breaks bodies, and so has no say where the data say little.
GUIDE_FRACTION, MAX_GUIDE_FRACTION = 0.75, 0.35

# The layout of channels
LAYOUT_FRACTION = 0.5  # its part in what a patch looks for. With more, patches of the image no longer fit together
EVIDENCE = 4.0  # of a cell with a well, as a logarithm of odds

# Laying patches anew around dead ends
RETRIES = 12  # at most. With 4, thin meanders keep three times as many ends
LOCAL_ITERATIONS = (4, 2)  # on the coarsest scale, and on each of the others
HOLE, RIM = 0.9, 0.3  # radii in footprints: in a smaller hole the end only comes back; finer scales add the rim
