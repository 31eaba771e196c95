"""Prints the types that reach each kernel in a few small jobs."""

import gc
import inspect
import logging
import sys

import numpy as np
from numba.core.dispatcher import Dispatcher

import mpscore
from mpscore.warm_up import compile_kernels
from tests import made_up


def kernel_types():
    logging.getLogger("mpscore").setLevel(logging.ERROR)
    compile_kernels(lambda _: None)
    volume = made_up.blobs((6, 24, 24))
    wells = made_up.wells_at(volume, made_up.scattered(volume.shape, 20))
    trend = np.indices((48, 48))[1] / 48
    for method in (mpscore.Vqmps(), mpscore.Gosim(), mpscore.Rpafsim(), mpscore.Dispat()):
        mpscore.simulate(method, volume, wells=wells, realizations=1, seed=0)
        maps = {"rotation": 60 * trend, "secondary": trend, "ti_secondary": trend}
        mpscore.simulate(method, made_up.channels(48), realizations=1, seed=0, **maps)
    kernels = [one for one in gc.get_objects() if issubclass(type(one), Dispatcher)]
    return sorted(
        f"{one.__module__}.{one.__name__} {name}{leaf}"
        for one in kernels
        if type(one._cache).__name__ == "KernelCache"
        for types in one.signatures
        for name, numba_type in zip(inspect.signature(one.py_func).parameters, types, strict=True)
        for leaf in leaves(numba_type)
    )


def leaves(numba_type):
    if fields := getattr(numba_type, "fields", None):
        members = zip(fields, numba_type.types, strict=True)
        return [f".{name}{leaf}" for name, member in members for leaf in leaves(member)]
    return [f": {numba_type}"]


if __name__ == "__main__":
    sys.stdout.writelines(f"{line}\n" for line in dict.fromkeys(kernel_types()))
