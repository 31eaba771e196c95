"""Trained models and checkpoints, as safetensors files: numbers and text, and nothing that could run."""

import importlib.util
import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.legend import Facies
from mpscore.model.network import Design, TrainedModel

FORMAT = 1


def require_torch() -> None:
    if not all(map(importlib.util.find_spec, ("torch", "safetensors"))):
        raise InputError(
            "The GAN needs PyTorch, which is not installed. In QGIS, run Set up with 'GAN' ticked; "
            'elsewhere, run pip install ".[gan]" in the project\'s folder.'
        )


def write_model(model: TrainedModel, path: str, notes: Mapping[str, Any]) -> None:
    from safetensors.numpy import save

    grid = {name: getattr(model.grid, name) for name in ("shape", "transform", "crs", "top", "thickness")}
    about = {"format": FORMAT, "design": asdict(model.design), "facies": model.legend, "grid": grid, "notes": notes}
    sample = {"sample": np.ma.getdata(model.values), "sample_gaps": np.ma.getmaskarray(model.values)}
    tensors = {name: np.array(tensor, order="C") for name, tensor in {**model.tensors, **sample}.items()}
    with open(path, "wb") as file:
        file.write(save(tensors, {"mpscore": json.dumps(about)}))


def read_model(path: str) -> TrainedModel:
    require_torch()
    from safetensors import SafetensorError, safe_open

    try:
        with safe_open(path, "numpy") as file:
            about = json.loads((file.metadata() or {})["mpscore"])
            if about["format"] != FORMAT:
                raise InputError(f"{path} was written by a newer version of MPS Geostatistics. Upgrade it.")
            tensors = {name: file.get_tensor(name) for name in list(file.keys())}
        sample = np.ma.masked_array(tensors.pop("sample"), tensors.pop("sample_gaps"))
        legend = {int(code): Facies(*entry) for code, entry in about["facies"].items()}
        design = Design(**{**about["design"], "shape": tuple(about["design"]["shape"])})
        return TrainedModel(sample, Grid(**about["grid"]), legend, (), path, design, tensors)
    except InputError:
        raise
    except (SafetensorError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is not a model from train-gan, or is damaged ({error}). Train it again.") from error
