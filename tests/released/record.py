"""Records what a release promises, and files that it wrote, for `test_promises.py`.

    cd NEW_FOLDER && PYTHONPATH=CHECKOUT_OF_THE_RELEASE python record.py

Copy that folder beside this file, under the release's commit, and add its example models and, as `script.txt`, the
Python of its manual. The folder's path ends up in the job.
"""

import dataclasses
import inspect
import json
from pathlib import Path

import numpy as np

import mpscore
from mpscore.catalog import job_file
from mpscore.catalog.tools import TOOLS

# Mere means of the catalog, which a method's class inherits.
_NOT_FOR_USERS = {"module", "memory", "takes"}


def promises():
    """By subject, what programs and models may rely on. A later release has all of it, and perhaps more."""
    found = {"mpscore": list(mpscore.__all__)}
    for name in mpscore.__all__:
        public = getattr(mpscore, name)
        if inspect.isclass(public):
            fields = (
                [field.name for field in dataclasses.fields(public) if field.name[0] != "_"]
                if dataclasses.is_dataclass(public)
                else []
            )
            members = {one for one in dir(public) if not one.startswith("_")} - _NOT_FOR_USERS - set(dir(ValueError))
            found[name] = sorted(members.union(fields))
            for member in members:
                if callable(getattr(public, member)) and not hasattr(public, "parameters"):
                    found[f"{name}.{member}()"] = arguments_of(getattr(public, member))
        if inspect.isfunction(public) or dataclasses.is_dataclass(public):
            found[f"{name}()"] = arguments_of(public)
    for name, tool in TOOLS.items():
        parameters = tool.parameters().values()
        positional = [one.name for one in parameters if one.positional]
        found[f"tool {name}"] = [
            *(f"{rank}: {one}" for rank, one in enumerate(positional)),
            *(flag for one in parameters for flag in (one.flag, one.short) if flag),
            # Models store a choice by its position.
            *(f"{one.flag} {rank}: {choice}" for one in parameters for rank, choice in choices_of(one)),
            *(f"returns {result}" for result in tool.results),
        ]
    return found


def choices_of(parameter):
    return enumerate(getattr(parameter, "choices", ()))


def arguments_of(function):
    parameters = inspect.signature(function).parameters.values()
    return [
        one.name if one.kind == one.KEYWORD_ONLY else f"{rank}: {one.name}"
        for rank, one in enumerate(parameters)
        if one.kind != one.VAR_KEYWORD and one.name[0] != "_"
    ]


def demands():
    """By tool, what must be given. A later release asks for no more."""
    return {name: [one.name for one in tool.parameters().values() if one.required] for name, tool in TOOLS.items()}


def write_files():
    site = {"extent": "570000,6230000,570320,6230320", "cell_size": 10, "crs": "EPSG:25832", "seed": 1}
    mpscore.run("objects", kind="channels", **site, width="30,50", output="image.tif")
    volume = {"layers": 6, "top": 40, "thickness": 2, "width": "30,50", "depth": "4,6"}
    mpscore.run("objects", kind="channels", **site, **volume, output="volume.tif")
    Path("wells.csv").write_text("x,y,z,facies\n570055,6230105,39,1\n570205,6230255,33,0\n")
    settings = {"wells": "wells.csv", "value": "facies", "realizations": 3, "seed": 7, "neighbours": 20}
    job = TOOLS["vqmps"](training_image="volume.tif", **settings, legend="1=sand#e6a117", output="ensemble.tif")
    job_file.write_job(job, "job.json")
    mpscore.run("vqmps", **job.values())
    np.save("ensemble.npy", mpscore.read_ensemble("ensemble.tif").values.filled())
    for network in ("convolutional", "paper"):
        model = f"{network}.safetensors"
        training = {"network": network, "crop": "16x16", "channels": 2, "batch": 8, "steps": 1000, "threads": 1}
        mpscore.run("train-gan", training_image="image.tif", **training, seed=1, output=model)
        drawn = mpscore.simulate(mpscore.Gan(keep_specks=True), model, realizations=2, seed=1)
        np.save(f"{network}.npy", drawn.values.filled())
    Path("paper.safetensors.checkpoint").unlink()
    Path("interface.json").write_text(json.dumps({"promises": promises(), "demands": demands()}, indent=0) + "\n")


if __name__ == "__main__":
    write_files()
