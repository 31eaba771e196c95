"""One run of boitata: python -m benchmarks.peer KIND IMAGE.npy NXxNYxNZ COUNT OUT.npy"""

import sys

import boitata
import numpy as np

if __name__ == "__main__":
    kind, source, size, count, target = sys.argv[1:]
    image, lengths = np.load(source), tuple(map(int, size.split("x")))
    training = boitata.BlockModel(
        (0, 0, 0), (1, 1, 1), image.shape[::-1], attributes={"v": image.ravel().astype(float)}
    )
    model = getattr(boitata, kind)(training, "v", categorical=image.dtype.kind != "f")
    result = model.simulate(boitata.BlockModel((0, 0, 0), (1, 1, 1), lengths), n=int(count), seed=1, keep=True)
    np.save(target, np.reshape(result.realizations, (int(count), *lengths[::-1])))
