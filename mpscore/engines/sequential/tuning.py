"""The tuned numbers of cell-by-cell simulation. `Vqmps.published` and `Snesim.published` have the papers' settings."""

# Stages
PUBLISHED_WINDOW_2D, PUBLISHED_WINDOW_3D = (1, 7, 7), (3, 5, 5)
MAX_ANISOTROPY = 3  # that spacings and templates follow; a thin body needs neighbours across it as much as along it
NODES_PER_RANGE_3D = 2  # in 2D it is 1; a 3D template spans fewer nodes, and loses thin channels between them
FEWEST_NODES, FEWEST_NODES_ASKED = 8, 2  # across the image, on the coarsest grid: by default, and with `grids`
REACH_2D, REACH_3D = 12, 7  # nodes, within which a template's cells are looked for
FINE_CELLS = 2  # per node, at most, in the stages that hold three quarters of the grid and only draw edges
FINE_TEMPLATE_2D, FINE_TEMPLATE_3D = 0.5, 0.75  # of the neighbours, in those stages

# Patterns that are learnt at each stage. More lengthen learning, and hardly change the counts.
MAX_PATTERNS = 200_000  # from all images and classes together,
MIN_PATTERNS, MIN_PATTERNS_FINE = 20_000, 6000  # but from each at least these
SECONDARY_CLASSES, MAX_SOURCES = 10, 256  # more would leave each too few patterns

# Drawing
STRONGEST_PULL = 3.0  # of proportion control, as a logarithm of odds
POOLING_POWER = 0.7  # for a volume from 2D images; below 1 because the three planes share cells
POOLING_FLOOR = 0.01  # no one plane may rule a facies out

# The scan for hard data. The papers move wells to the nearest node instead.
WELL_REACH_FIRST, WELL_REACH_LATER = 4, 2  # nodes; the first stage lays out bodies from well to well
PRIORITY = 0.6  # hard data count as this much nearer, as nothing can move them later
FEWEST_PLACES = 3  # that a template cell must leave, or it is passed over
FEWEST_PLACES_PER_CELL = 2  # of a node, that a far datum must leave; fewer would be one spot's accident
MAX_REFUSALS = 6  # cells that are passed over before the scan gives up
FOREGONE = 0.98  # a probability of the wells' own facies, from which the scan could change nothing
SCAN_WORDS, SCAN_WORDS_FINE = 4096, 2048  # of a larger image a node sees such a stretch; shorter ones harm patterns
GLANCE_WORDS, PLENTY = 384, 12  # a stretch this short serves for an event that occurs so often in it
FEW_PER_WORD = 0.15  # places; with fewer, a list of words is quicker than all of them at a stroke
CHECK_EVERY = 4  # conditions, for whether the remaining places all agree
