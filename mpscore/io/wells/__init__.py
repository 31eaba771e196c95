"""Wells as people keep them: points, or logs with their collars and survey."""

from collections.abc import Sequence

from mpscore.io.paths import FilePath
from mpscore.io.wells.joining import read_all_logs
from mpscore.io.wells.options import WellOptions
from mpscore.model.wells import Wells


def read_wells(
    path: FilePath | Sequence[FilePath],
    *,
    value: str | Sequence[str] | None = None,
    x_field: str | None = None,
    y_field: str | None = None,
    z_field: str | None = None,
    from_field: str | None = None,
    to_field: str | None = None,
    id_field: str | None = None,
    intervals: str = "auto",
    collars: FilePath | None = None,
    facies_table: FilePath | None = None,
    wells_crs: str | None = None,
    survey: FilePath | None = None,
    dips: str = "auto",
    depth_unit: str = "auto",
    elevation_unit: str = "auto",
    vertical_unit: str = "auto",
    ignore_fields: Sequence[str] | None = None,
    trust: str | None = None,
    lower: str | None = None,
    upper: str | None = None,
    connected: str | None = None,
    error_field: str | None = None,
    also_fields: Sequence[str] | None = None,
    tops: bool = False,
) -> Wells:
    """Read wells from a vector layer, a text table, a workbook, or a GSLIB, AGS4 or LAS file.

    Args:
        path: Several are read as one set of wells.
        value: The field of facies or values: one for all paths, or one for each. Like every other field, it is found
            by its usual names if it is not given. The other arguments are the flags of the command line, which the
            manual's page on wells explains.
        tops: Read a table that has only each unit's top as picks, for `fit_surfaces`, and not as intervals.

    Returns:
        An entry for each point, or for each straight piece of a logged interval.

    Example:
        >>> wells = mpscore.read_wells("wells.gpkg", value="facies")
    """
    options = {name: given for name, given in locals().items() if name != "path"}
    return read_all_logs(path, WellOptions(**options)).wells
