"""The GAN's tuned numbers. `Gan.published` has the paper's settings for the wells.

Numbers that shape a network stand beside it, in `networks` and `courses`: stored models depend on them.
"""

# Training. The paper's values take days; ours give a usable generator within minutes on a processor.
LEARNING_RATE, PUBLISHED_RATE = 0.0015, 0.0001
ADAM_BETAS, PUBLISHED_BETAS = (0.3, 0.99), (0.5, 0.5)
FULL_RATE_FRACTION, LAST_RATE_FRACTION = (
    0.6,
    0.1,
)  # of the training at the full learning rate; and of that rate at the end
AVERAGING = 0.99  # of the generator's weights, from step to step; paper: none
EARLY_FORGETTING = 4  # early weights are soon outdated, so at first their mean spans one part in so many of the steps
VERDICT_GAIN = 3.0  # spectral normalization alone keeps verdicts too mild to tell thick branches from thin ones
CRITIC_WIDTH = 0.75  # of the other networks'; more steps are worth more than more channels
GLOBAL_EVERY = 3  # steps; the paper's discriminator costs more than all else, and is needed only for the layout
COURSES_PACE = 2.0  # times the learning rate; their few weights have far to go
WILDEST_GRADIENT = 1e6  # beyond it, training has run away

# The term for proportions and widths, which the paper lacks
STATISTICS_WEIGHT = 10.0
LAGS = (2, 4)  # cells, of the variogram; at 1 the softened edges of real images would count
RARE_PROPORTION = 0.02  # keeps a rare facies from weighing without limit
SAMPLED_CELLS = 2_000_000  # of the library

# Judging a generator by its patterns. Fewer cells give a noisy verdict.
JUDGED_CELLS, REFERENCE_CELLS, FEWEST_JUDGED = 300_000, 3_000_000, 4
STRIDES = (1, 2, 4)

# Meeting the wells
BATCH_CELLS, LARGEST_BATCH = 1 << 16, 8  # small grids are drawn several at a time
MARGIN = 16  # cells beyond the grid, so that its far edge does not continue its near one
REACH = (1, 5, 5)  # cells around a well in which its facies is looked for; paper: everywhere, without a gradient
CELL_DISTANCES = (3, 1, 1)  # beds are thin, so a layer is far
SOFTNESS = (1.5, 0.25)  # of the minimum, in cells, at the start and after a third of the iterations
PATIENCE_FRACTION, MIN_PATIENCE = 1 / 4, 20  # of the iterations, without a gain; paper: all
# Adam's epsilon, over the wells' weight. Without it a faint gradient gets a full step, and all realizations drift to
# the discriminator's favourite.
DAMPING = 0.02
KEEPING_WEIGHT = 0.75  # per cell, of the term for proportions and widths. Without it branches merge into sheets
PRIOR_DRAWS = 32  # that show how much the wells say of the proportions

# Drawing courses anew, as a first fit to the wells
CANDIDATES = 48
TOLERANCES = (
    2.0,
    1.2,
    0.8,
    0.6,
    0.5,
    0.4,
    0.3,
    0.2,
)  # per sweep: missed cells that make a candidate e times less likely
MAX_WELLS = 300
