"""The tuned numbers of the pasting engine. Each method has its own beside the paper's, in its module."""

# The pattern database
MAX_PATTERNS, MIN_PATTERNS_PER_IMAGE = 40_000, 4000  # more lengthen learning, and hardly improve a match
COVERAGE = 0.85  # of a pattern, that must lie in the image; with 1 the image's rim would hardly be used
WHOLE_PATTERNS_UP_TO = 9  # nodes along a side; patterns this small reach the rim without hanging over it
MAX_SCORED_NODES = 400  # of a pattern, for its filter scores; neighbouring nodes say much the same
PROTOTYPE_SAMPLE = 24  # members whose mean is a class's prototype

# Classes. They only narrow the search, so rough ones serve.
CLASSES_PER_ROOT = 2  # of the number of patterns; prototypes and members then take about equal time
PCA_SAMPLE, PCA_SPARE_VECTORS, PCA_ROUNDS = 1200, 6, 3
KMEANS_SAMPLE_PER_CLASS = 16

# The data event. A pasted cell's weight is the unit of the others.
PASTED_WEIGHT = 4
SECONDARY_WEIGHT = 12  # enough for a secondary variable to outweigh the overlap
CONTROLLED_ROWS = 4  # empty cells of one row in so many, in every second column, control what fills them
# Times the servosystem's shift, in the target of a pasted and of an empty cell. The first must still fit its
# neighbours.
PASTED_SHIFT, EMPTY_SHIFT = 1 / 8, 4
MAX_PASTED_SHIFT = 35  # in features; beyond half their span it would ask for the other facies
# The Gaussian guide's part in what a patch looks for, and how much of what kriging says it holds
GUIDE, GUIDE_KRIGED = 0.15, 0.65
EMPTY_MAP_PULL = 8  # makes up for the few empty cells that are compared
# In 3D: one row in so many is compared, and one of those in so many tells which places are hopeless.
# The rows of a large patch are so alike that a third of them stand for all.
MANY_ROWS, SAMPLING_OF_MANY_ROWS, SAMPLING_OF_FEW_ROWS = 150, (3, 5), (1, 7)
MANY_ROWS_2D, SCREENING_2D = 20, 4  # in 2D all rows are compared, but those of a large patch are screened too

# Where this fraction of the grid is known, paths start there: bodies that begin in a gap seldom meet those around it.
KNOWN_GROUND = 0.1

# The search
MEMBERS_2D, MEMBERS_3D = 96, 32  # that are compared, of each class; in 3D each costs a trip to memory
HOPEFUL = 1.15  # a cost on the screening rows, over the least so far, that earns a full comparison
BLANK_EVENT = 24  # an event with less than one cell in so many is as good as empty,
BLANK_TRIES = 32  # and takes the best of so many random places
SHIFTS, SHIFT_CELLS, SHIFT_LAYERS = 24, 1.5, 0.5  # tries beside the best place, which the sample may have missed
SAME_PLACE = 3  # cells within which a place counts as continuing a neighbour
TIE_NOISE = 0.002  # of the unit, to part ties at random

# With a location weight, as fractions of the image's diagonal
SLACK = 0.08  # within which all places are equally near, at a faint weight; without it any weight returns the image
NEARBY_REACH = 0.1  # of the random places around the cell's own location, beyond the slack
NEARBY_TRIES = 200
NEARBY_DEPTH = 1 / 4  # of the stack's layers, at most

# The borders of regions wander, so that they differ between realizations. Both are in templates.
BORDER_SWAY = 1 / 3
BORDER_WAVELENGTH, BORDER_WAVELENGTH_FACTORS = 4 / 3, (0.7, 1.4)  # per radian

# Quilting, in squared features per cell
OFF_CENTRE_COST = 0.01  # among equal cuts, the middle one
OFF_LAST_SHEET_COST = 50.0  # keeps the cut from jumping between layers

# The elbow rule
ELBOW_LINES, ELBOW_SIZES, LONGEST_WINDOW, WINDOW_STEP = 200, 24, 80, 3  # a sample is enough for a smooth curve

# Nested grids, for FILTERSIM and DisPAT
SIDES_2D, SIDES_3D = (11, 15), (5, 11)  # of the template, in nodes; smaller lose shapes, and larger cost time
INNER_FIFTHS = 3  # of the template, as in the papers' examples
WIDEST_SPACING = 1.6  # correlation ranges; a coarser grid steps over whole bodies
WIDEST_FOOTPRINT_2D, WIDEST_FOOTPRINT_3D = 60, 24  # cells; larger patterns show as copies
