"""How hard each kind of method follows its targets. All were set on made-up worlds with a known truth."""

from typing import NamedTuple


class Gains(NamedTuple):
    """A method adds `own` times a group's shortfall, and `overall` times that of all groups, to what it looks for."""

    own: float
    overall: float
    #: How much of what the maps say is added from the start, so that the feedback has less to do.
    maps: float
    #: Imagined cells on target, as a fraction of the grid or of its coarsest nodes, lest the first few pull hard.
    head_start: float = 0.0
    #: Targets vary so much more than sites do, for a method that follows them in part; less if it adds chance.
    overshoot: float = 1.0


#: In log odds, for a shortfall in standard deviations. A cell's neighbours are conditioned to half of what the maps
#: say.
CELL_BY_CELL = Gains(own=2.0, overall=8.0, maps=0.5, head_start=0.5)
#: The rest are in features. A few large patches leave few chances to correct, and wells decide most of them.
QUILTING = Gains(own=4.0, overall=10.0, maps=0.8, head_start=0.125, overshoot=1.35)
QUILTING_FACIES_3D = QUILTING._replace(overall=25.0)  # empty ground fits anything, and would spread
MULTIGRID = Gains(own=12.0, overall=40.0, maps=0.6, head_start=0.125, overshoot=1.15)
#: Per iteration. Facies answer a shift only at their edges, and values everywhere, so those oscillate sooner.
OPTIMIZING_FACIES = Gains(own=0.9, overall=0.7, maps=0.1, overshoot=0.9)
OPTIMIZING_FACIES_3D = Gains(own=0.9, overall=2.5, maps=0.1)  # as in quilting, volumes drift far
OPTIMIZING_VALUES = Gains(own=0.2, overall=0.2, maps=0.1)
OPTIMIZING_VALUES_3D = Gains(own=0.4, overall=1.0, maps=0.1)  # with less, wells pull the mean far beyond its target
