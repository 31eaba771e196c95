"""Made-up worlds with a known truth. One draw is the training image, and further draws are sites with wells."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import ndimage

import mpscore
from mpscore.analysis.kriged import kriged_forecast
from mpscore.kriging.covariance import factors_of
from mpscore.model.problem import HardData, Image
from tests import made_up


def noise(shape, sigma, rng):
    """Smooth, with variance 1 as a process: a small piece has a mean of its own."""
    rim = np.ceil(3 * np.array(sigma)).astype(int)
    impulse = np.zeros(2 * rim + 1)
    impulse[tuple(rim)] = 1
    field = ndimage.gaussian_filter(rng.normal(size=shape + 2 * rim), sigma, truncate=3)
    field /= np.linalg.norm(ndimage.gaussian_filter(impulse, sigma, truncate=3, mode="constant"))
    return field[tuple(map(slice, rim, rim + shape))]


def rivers(shape, rng, spacing=22):
    """Sine-generated channels, 6 cells wide, from west to east at random."""
    rows, cols = np.indices(shape[1:])
    sand = np.zeros(shape, int)
    for middle in rng.uniform(-25, shape[1] + 25, rng.poisson((shape[1] + 50) / spacing)):
        waves = [size * np.sin(cols / (size * rng.uniform(1.6, 2.8)) + rng.uniform(0, 7)) for size in (12, 5)]
        sand |= abs(rows - middle - sum(waves)) < 3
    return sand


def bars(shape, rng, radii=(0.6, 5, 10), cover=0.3):
    """Ellipsoids at random."""
    field, rim = np.zeros(shape, int), np.where(np.array(shape) > 1, 1.3 * np.array(radii), 0)
    sized = np.array(radii)[np.array(shape) > 1]
    volume = sized.prod() * np.pi * (4 / 3 if len(sized) == 3 else 1)
    room = np.where(np.array(shape) > 1, shape + 2 * rim, 1)
    cells = np.ogrid[tuple(map(slice, shape))]
    for _ in range(rng.poisson(-np.log(1 - cover) * room.prod() / volume)):
        centre, size = rng.random(3) * room * (rim > 0) - rim, rng.uniform(0.7, 1.3)
        field |= (
            sum(((along - at) / radius) ** 2 for along, at, radius in zip(cells, centre, radii, strict=True)) < size**2
        )
    return field


def porosity(shape, rng):
    return (0.2 + 0.04 * noise(shape, (0, 6, 3), rng) + 0.01 * noise(shape, (0, 1, 1), rng)).astype(np.float32)


def zoned(shape, rng):
    return np.digitize(noise(shape, (0, 3.5, 6), rng), (-0.4, 0.6))


class World(NamedTuple):
    draw: Callable
    wells: int
    image: tuple = (1, 250, 250)
    site: tuple = (1, 90, 90)
    drilled: float = 1.0  # the part of the site, from the west


WORLDS = {
    "Rivers, 20 wells": World(rivers, 20),
    "Rivers, 120 wells": World(rivers, 120),
    "Bars, 50 wells": World(bars, 50),
    "Three facies, 50 wells": World(zoned, 50),
    "Porosity, 50 wells": World(porosity, 50),
    "Bars in 3D, 16 wells": World(lambda shape, rng: bars(shape, rng, (2.5, 6, 10)), 16, (24, 110, 110), (12, 48, 48)),
}


def survey_of(truth, rng):
    """Geophysics: the last facies, blurred by 3 cells, with errors as strong as half its contrast."""
    return ndimage.gaussian_filter((truth > 0).astype(float), (0, 3, 3)) + 0.3 * noise(truth.shape, (0, 3, 3), rng)


def survey_maps(kind, image, truth, rng):
    """The survey as a pair of secondary variables, or as probabilities that were learned on the image."""
    learnt, given = survey_of(image, np.random.default_rng(0)), survey_of(truth, rng)
    if kind == "secondary":
        return {"ti_secondary": learnt, "secondary": given}
    readings, sand = (one.ravel()[np.argsort(learnt, axis=None)] for one in (learnt, image > 0))
    curve = ([part.mean() for part in np.array_split(one, 30)] for one in (readings, sand))
    return {"soft": np.interp(given[0], *curve)}


def try_method(method, world, sites, count, seed=0, survey=None, with_wells=True):
    """Skill, that of kriging, and how the spread stands to the errors: near wells, and for the site's volume."""
    rng = np.random.default_rng(seed)
    image = world.draw(world.image, rng)
    facies = 0 if image.dtype.kind == "f" else int(image.max()) + 1
    coded = image.astype(np.uint8 if facies else np.float32)

    factors = factors_of(learnt := Image(coded, facies))
    model = mpscore.learn(method, image, grid=mpscore.Grid(world.site))

    def variables(values):
        return (values[..., None] == np.arange(facies) if facies else values[..., None]).astype(float)

    plain, errors, near, volumes = variables(image).mean(axis=(0, 1, 2)), np.zeros(3), np.zeros(2), []
    for site in range(sites):
        own = np.random.default_rng([seed, site])
        truth, drilled = world.draw(world.site, own).astype(coded.dtype), np.zeros(world.site, bool)
        drilled[(slice(None), *made_up.scattered(world.site[1:], world.wells, own)[1:])] = True
        data = survey_maps(survey, image, truth, own) if survey else {}
        if with_wells:
            data["wells"] = made_up.wells_at(truth, np.nonzero(drilled))
        drawn = model.simulate(realizations=count, seed=site, **data)
        drawn, known = variables(drawn.values.filled()), variables(truth)
        variance, error = drawn.var(axis=0, ddof=1).sum(axis=-1), np.square(drawn.mean(axis=0) - known).sum(axis=-1)
        judged = ~drilled & (own.random(world.site) < 1500 / truth.size)
        seen, hidden = (HardData(np.argwhere(cells), truth[cells]) for cells in (drilled, judged))
        kriged = kriged_forecast(learnt, factors, world.site, seen, hidden).means
        errors += [
            (error - variance / count)[judged].sum(),
            *(np.square(one - known[judged]).sum() for one in (kriged, plain)),
        ]
        close = ~drilled & ndimage.binary_dilation(drilled, iterations=5)
        near += [variance[close].sum() * (1 + 1 / count), error[close].sum()]
        volumes.append([known[..., -1].mean(), *drawn[..., -1].mean(axis=(1, 2, 3))])
    true, drawn = np.array(volumes)[:, 0], np.array(volumes)[:, 1:]
    low, high = np.quantile(drawn, (0.1, 0.9), axis=1, method="weibull")
    promised, made = drawn.var(axis=1, ddof=1).mean() * (1 + 1 / count), np.square(drawn.mean(axis=1) - true).mean()
    return {
        "skill": 1 - errors[0] / errors[2],
        "kriging": 1 - errors[1] / errors[2],
        "near": near[0] / near[1],
        "volume": np.sqrt(promised / made),
        "covered": np.mean((low <= true) & (true <= high)),
    }


def stacked_rivers(shape, rng):
    """Channels about 8 cells wide and 4 layers deep, with rounded beds, towards the east-south-east."""
    layers, rows, cols = np.ogrid[tuple(map(slice, shape))]
    sand, room = np.zeros(shape, int), (shape[0] + 5) * (shape[1] + 70)
    for _ in range(rng.poisson(room / 62)):
        top, middle, size = rng.uniform(-5, shape[0]), rng.uniform(-45, shape[1] + 25), rng.uniform(0.7, 1.3)
        waves = sum(swing * np.sin(cols / (swing * rng.uniform(1.6, 2.8)) + rng.uniform(0, 7)) for swing in (7, 3))
        sand |= (layers > top) & (layers - top < 4 * size * (1 - ((rows - middle - waves - cols / 3) / 4 / size) ** 2))
    return sand


def coarsening_sheets(shape, rng):
    """Three facies, with more of the last at depth."""
    return np.digitize(noise(shape, (1.2, 6, 6), rng) + np.linspace(-0.5, 0.5, shape[0])[:, None, None], (-0.4, 0.6))


def patchy_sheets(shape, rng):
    """The proportion of sand changes across the site."""
    return (noise(shape, (1.2, 3, 3), rng) + 0.4 * noise((1, *shape[1:]), (0, 14, 14), rng) > 0).astype(int)


#: Sites that are known by their logs alone.
LOGGED_SITE = (16, 48, 48)
LOGGED_WORLDS = {
    "Bars, 12 bores": World(lambda shape, rng: bars(shape, rng, (2, 5, 5), 0.4), 12, site=LOGGED_SITE),
    "Bars, 30 bores": World(lambda shape, rng: bars(shape, rng, (2.5, 6, 10)), 30, site=LOGGED_SITE),
    "Rivers, 60 bores": World(stacked_rivers, 60, site=LOGGED_SITE),
    "Sheets of three facies, 25 bores": World(coarsening_sheets, 25, site=LOGGED_SITE),
    "Sheets with a trend, 40 bores in one third": World(patchy_sheets, 40, site=LOGGED_SITE, drilled=1 / 3),
}
