"""Pictures in red, green and blue as training images."""

import logging
from dataclasses import replace

import numpy as np

from mpscore.model.errors import InputError
from mpscore.model.legend import Facies
from mpscore.model.problem import Array
from mpscore.model.raster import RasterData

log = logging.getLogger(__name__)

_FEW_COLOURS = 16
_SMALLEST_FRACTION = 0.01  # of a colour, where edges are smoothed


def from_colours(picture: RasterData, channels: int) -> RasterData:
    """One facies per colour, the commonest as 0; or greys as they are. A band after the `channels` is opacity."""
    bands, grid = np.ma.getdata(picture.values), picture.grid.flattened()
    clear: Array = np.asarray(
        np.ma.getmaskarray(picture.values)[:channels].all(axis=0) | (bands[channels:] < 128).any(axis=0)
    )
    red, green, blue = np.broadcast_to(bands[:channels], (3, *clear.shape)).astype(np.int32)
    colours, which, counts = np.unique((red << 16 | green << 8 | blue)[~clear], return_inverse=True, return_counts=True)
    main = np.argsort(-counts, kind="stable")
    if len(colours) > _FEW_COLOURS:
        main = main[counts[main] >= _SMALLEST_FRACTION * counts.sum()]
        if len(main) > _FEW_COLOURS or counts[main].sum() < 0.8 * counts.sum():
            if (red == green).all() and (red == blue).all():
                return replace(picture, values=np.ma.masked_array(bands[:1], clear[None]), grid=grid, band_names=())
            raise InputError(
                f"{picture.source} has {len(colours)} colours. Draw it in a few flat colours, or save it in greys."
            )
        log.warning(
            "%s: %d rare colours, as along smoothed edges, join the nearest of the %d main ones",
            picture.source,
            len(colours) - len(main),
            len(main),
        )
    parts = colours[:, None] >> np.array([16, 8, 0]) & 255
    codes = np.zeros((1, *clear.shape), np.uint8)
    if len(colours):
        codes[0, ~clear] = np.square(parts[:, None] - parts[main]).sum(axis=2).argmin(axis=1)[which]
    legend = {code: Facies("", f"#{colour:06x}") for code, colour in enumerate(colours[main].tolist())}
    log.info("%s: %s", picture.source, ", ".join(f"{entry.colour} is facies {code}" for code, entry in legend.items()))
    return RasterData(np.ma.masked_array(codes, clear[None]), grid, legend, source=picture.source)
