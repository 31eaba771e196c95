"""The `train-gan` command."""

import logging
import os
import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mpscore.catalog.preparation import TrainGan
from mpscore.io.model_file import read_model, require_torch, write_model
from mpscore.io.outputs import staged
from mpscore.methods.gan import tuning
from mpscore.model.errors import InputError
from mpscore.model.network import OF_ONE_SIZE, Design, TrainedModel
from mpscore.model.problem import Array, Shape
from mpscore.model.raster import RasterData
from mpscore.model.variable import Variable
from mpscore.workflows.inputs import read_image
from mpscore.workflows.run import Run

log = logging.getLogger(__name__)

_JUDGEMENTS = 40
_SAMPLE_CELLS, _JUDGED_IMAGES = 250_000, 300


def run(run: Run, job: TrainGan) -> dict[str, float]:
    started = time.monotonic()
    require_torch()
    import torch

    from mpscore.methods.gan.training import Schedule, Trainer

    raster = read_image(job.training_image, job)
    images = raster.values.reshape(-1, *raster.grid.shape)
    sample = _sample(raster, images)
    variable = Variable.detect(sample, "categorical")
    library, checkpoint = variable.encode(images, raster.source), f"{job.output}.checkpoint"
    earlier = read_model(checkpoint) if job.resume and os.path.exists(checkpoint) else None
    network = job.network or (earlier.design.network if earlier else "paper" if job.paper else _network_for(library))
    if network == "channels" and (raster.grid.shape[0] == 1 or len(variable.codes) < 2):
        raise InputError(f"{raster.source} is no volume of several facies. Choose another --network.")
    design = Design(network, _crop_shape(raster, network, job.crop), len(variable.codes), job.channels)
    if design.has_one_size and design.shape != raster.grid.shape:
        sample = replace(sample, grid=raster.grid.resized(design.shape))
    model = TrainedModel(sample.values, sample.grid, variable.legend, design=design)
    seed, record = run.seeded(job.seed)
    log.info("Images: %d. Crops: %s cells", len(images), "x".join(map(str, design.shape[::-1])))
    if job.threads:
        torch.set_num_threads(job.threads)
    rate = (
        job.learning_rate
        if job.learning_rate is not None
        else tuning.PUBLISHED_RATE
        if job.paper
        else tuning.LEARNING_RATE
    )
    trainer = Trainer(library, design, Schedule(job.batch, rate, seed, job.paper))
    if job.resume:
        if earlier is None or earlier.design != design or not np.array_equal(earlier.values, model.values):
            raise InputError(f"{checkpoint} is missing, or is from other images or settings. Train without --resume.")
        trainer.resume(earlier.tensors)
        log.info("Going on from step %d", trainer.steps)

    first_step, judged, done = trainer.steps, 0, 0.0
    while done < 1:
        trainer.step(done)
        done = min(
            1,
            max(
                (time.monotonic() - started) / (60 * job.minutes),
                (trainer.steps - first_step) / job.steps if job.steps else 0,
            ),
        )
        run.progress(done)
        due = int(done * min(_JUDGEMENTS, 4 * job.minutes + 1, (job.steps or np.inf) / 30 + 1))
        if due > judged or done == 1:
            judged = due
            score, drawn = trainer.judge()
            log.info("Step %d: pattern divergence %.4f, best %.4f", trainer.steps, score, trainer.best_score)
            with staged([checkpoint, *([job.samples] if job.samples else [])]) as drafts:
                write_model(replace(model, tensors=trainer.checkpoint()), drafts[checkpoint], record)
                if job.samples:
                    _draw(images, variable.decode(drawn), variable, trainer.steps, drafts[job.samples])
    write_model(
        replace(model, tensors=trainer.best),
        run.drafts[job.output],
        {**record, "steps": trainer.steps, "pattern": trainer.best_score},
    )
    return {"pattern": trainer.best_score, "steps_done": trainer.steps, "seed_used": seed}


def _network_for(library: Array) -> str:
    from mpscore.methods.gan import courses, positional

    if positional.suits(library[:_JUDGED_IMAGES]):
        log.info("The images' facies keep to places of their own, which only the --network positional or paper learns")
    if not courses.suits(library[: max(1, 4 * _SAMPLE_CELLS // library[0].size)]):
        return "convolutional"
    log.info("The images' bodies are shallow and do not end, so the network is channels")
    return "channels"


def _sample(raster: RasterData, images: Array) -> RasterData:
    """Some of the images, with every facies, one below the other and a row of no data apart."""
    chosen = set(range(min(len(images), max(1, _SAMPLE_CELLS // images[0].size))))
    codes = np.unique(np.ma.compressed(images))
    chosen |= {int(np.ma.filled(images == code, False).any(axis=(1, 2, 3)).argmax()) for code in codes[:64]}
    gap = np.ma.masked_array(np.zeros_like(np.ma.getdata(images)[0, :, :1]), True)
    return replace(
        raster,
        values=np.ma.concatenate([part for index in sorted(chosen) for part in (gap, images[index])][1:], axis=1),
    )


def _crop_shape(raster: RasterData, network: str, crop: Sequence[int] | None) -> Shape:
    size = np.array(raster.grid.shape)
    usual = (
        size
        if network in OF_ONE_SIZE and len(raster.values) > size[0]
        else (1, 64, 64)
        if size[0] == 1
        else (16, 32, 32)
    )
    shape = np.where(size > 1, np.array(crop[::-1]) if crop else np.minimum(usual, size) // 8 * 8, 1)
    if (shape > size).any() or (shape[size > 1] % 8).any() or shape.min() < 1 or shape[1:].min() < 16:
        raise InputError(
            f"{raster.source} has {'x'.join(map(str, size[::-1]))} cells. Crops must fit in it, in multiples of 8 and "
            "at least 16 cells across. Give another --crop, or larger images."
        )
    return tuple(shape.tolist())


def _draw(images: Array, drawn: Array, variable: Variable, steps: int, path: str) -> None:
    from mpscore.analysis.pictures import gallery

    rows = [[("Training image", image) for image in images[:4]], [(f"Step {steps}", image) for image in drawn[:4]]]
    gallery(rows, variable.legend).savefig(path, dpi=80)
