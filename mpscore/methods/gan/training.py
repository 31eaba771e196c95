"""Adversarial training, which keeps the generator whose patterns are nearest to the library's."""

import copy
from collections.abc import Mapping

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from mpscore.methods.gan import networks
from mpscore.model.errors import InputError
from mpscore.model.network import Design
from mpscore.model.problem import UNKNOWN, Array
from mpscore.patterns.histograms import box_for, jensen_shannon, pattern_histogram
from mpscore.patterns.resampling import box_sums

_AVERAGING = 0.99
_JUDGED_CELLS = 300_000
_WILDEST_GRADIENT = 1e6
_STRIDES = (1, 2, 4)


class Trainer:
    def __init__(self, library: Array, design: Design, batch: int, learning_rate: float, seed: int) -> None:
        """`library` is `(image, layer, row, col)` of facies indices."""
        self._library, self._design, self._batch, self._seed = library, design, batch, seed
        self._corners = self._whole_crops() if (library == UNKNOWN).any() else None
        self._device = networks.best_device()
        with torch.random.fork_rng([]):
            torch.manual_seed(seed)
            self._generator = networks.make_generator(design).to(self._device)
            self._discriminator = networks.make_discriminator(design).to(self._device)
        for network in (self._generator, self._discriminator):
            networks.lay_out_for_speed(network, design)
        self._averaged = copy.deepcopy(self._generator).eval().requires_grad_(False)
        self._learning_rate = learning_rate
        self._optimizers = {
            name: torch.optim.Adam(network.parameters(), learning_rate, (0.3, 0.99), fused=True)
            for name, network in (("generator", self._generator), ("discriminator", self._discriminator))
        }
        # Half precision is about twice as fast on processors that have it, and far slower on others.
        # In 3D it gains nothing, and gives wrong gradients for thin volumes.
        self._half = design.shape[0] == 1 and self._device.type == "cpu" and torch.cpu._is_avx512_bf16_supported()
        self._box = box_for(design.shape, design.facies_count)
        self._reference = self._histograms(library[: max(1, 10 * _JUDGED_CELLS // library[0].size)])
        counts = np.bincount(library[:2000].ravel(), minlength=UNKNOWN + 1)[: design.facies_count]
        self._proportions = torch.tensor(counts / counts.sum(), dtype=torch.float32, device=self._device)
        self.steps, self.best_score = 0, np.inf
        self.best: dict[str, Array] = {}

    def step(self, done: float) -> None:
        """One update of each network. The learning rate falls as the share that is `done` nears 1."""
        rng = np.random.default_rng([self._seed, self.steps])
        for optimizer in self._optimizers.values():
            optimizer.param_groups[0]["lr"] = self._learning_rate * min(1, 2.2 * (1.05 - done))
        real = networks.softened(self._crops(rng), self._design.facies_count)
        with torch.autocast(self._device.type, torch.bfloat16, self._half):
            fake = self._generator(self._latent(rng, self._batch)).float().softmax(1)
            verdicts = self._discriminator(networks.as_seen(torch.cat([real, fake.detach()]))).float()
        on_real, on_fake = verdicts.chunk(2)
        self._update("discriminator", functional.softplus(-on_real).mean() + functional.softplus(on_fake).mean())
        self._discriminator.requires_grad_(False)
        with torch.autocast(self._device.type, torch.bfloat16, self._half):
            verdicts = self._discriminator(networks.as_seen(fake)).float()
        drift = (fake.movedim(1, 0).flatten(1).mean(1) - self._proportions).square() / (self._proportions + 0.02)
        self._update("generator", functional.softplus(-verdicts).mean() + 5 * drift.sum())
        self._discriminator.requires_grad_(True)
        self.steps += 1
        share = max(1 - _AVERAGING, 4 / (self.steps + 3))
        for averaged, current in zip(
            self._averaged.state_dict().values(), self._generator.state_dict().values(), strict=True
        ):
            if averaged.is_floating_point():
                averaged.lerp_(current, share)

    def judge(self) -> tuple[float, Array]:
        """The divergence of the averaged generator's patterns from the library's, and its images."""
        count = max(4, _JUDGED_CELLS // int(np.prod(self._design.shape)))
        with torch.no_grad():
            logits = self._averaged(self._latent(np.random.default_rng(0), count))
        images = logits.argmax(1).cpu().numpy().astype(np.uint8).reshape(count, *self._design.shape)
        score = float(np.mean(list(map(jensen_shannon, self._reference, self._histograms(images)))))
        if score < self.best_score:
            self.best_score = score
            self.best = networks.to_arrays("generator", self._averaged.state_dict())
            self.best |= networks.to_arrays("discriminator", self._discriminator.state_dict())
        return score, images

    def checkpoint(self) -> dict[str, Array]:
        """The best networks, and all that it takes to go on."""
        arrays = {**self.best, "training.progress": np.array([self.steps, self.best_score])}
        for name, network in self._networks().items():
            arrays |= networks.to_arrays(f"training.{name}", network.state_dict())
        for name, optimizer in self._optimizers.items():
            for index, moments in optimizer.state_dict()["state"].items():
                arrays |= networks.to_arrays(f"moments.{name}.{index}", moments)
        return arrays

    def resume(self, arrays: Mapping[str, Array]) -> None:
        for name, network in self._networks().items():
            networks.restore(network, f"training.{name}", arrays)
        for name, optimizer in self._optimizers.items():
            for index, weights in enumerate(optimizer.param_groups[0]["params"]):
                for key, moment in networks.from_arrays(f"moments.{name}.{index}", arrays).items():
                    # The fused optimizer needs each moment laid out in memory as its weights are.
                    optimizer.state[weights][key] = (
                        torch.empty_like(weights).copy_(moment) if moment.ndim else moment.to(self._device)
                    )
        self.steps, self.best_score = int(arrays["training.progress"][0]), float(arrays["training.progress"][1])
        self.best = {name: array for name, array in arrays.items() if name.startswith(("generator.", "discriminator."))}

    def _networks(self) -> dict[str, torch.nn.Module]:
        return {"generator": self._generator, "averaged": self._averaged, "discriminator": self._discriminator}

    def _update(self, name: str, loss: Tensor) -> None:
        self._optimizers[name].zero_grad()
        loss.backward()
        gradients = [weights.grad for weights in self._optimizers[name].param_groups[0]["params"]]
        if torch.nn.utils.get_total_norm(gradients) < _WILDEST_GRADIENT:
            self._optimizers[name].step()
        elif self._half:
            self._half = False
        else:
            raise InputError(f"The training ran away at step {self.steps}. Lower --learning-rate, and add --resume.")

    def _latent(self, rng: np.random.Generator, count: int) -> Tensor:
        shape = self._generator.latent_shape(networks.spatial(self._design, self._design.shape))
        return torch.from_numpy(rng.standard_normal((count, *shape), np.float32)).to(self._device)

    def _histograms(self, images: Array) -> list:
        strides = [stride for stride in _STRIDES if images.shape[1] == 1 or stride < images.shape[1]]
        return [pattern_histogram(images, self._design.facies_count, self._box, stride) for stride in strides]

    def _whole_crops(self) -> Array:
        corners = np.argwhere([box_sums(image == UNKNOWN, self._design.shape) == 0 for image in self._library])
        if not len(corners):
            raise InputError("No crop of the training image is free of no-data. Give a smaller --crop.")
        return corners

    def _crops(self, rng: np.random.Generator) -> Tensor:
        if self._corners is None:
            corners = rng.integers(
                np.subtract(self._library.shape, (1, *self._design.shape)) + 1, size=(self._batch, 4)
            )
        else:
            corners = rng.choice(self._corners, self._batch)
        crops = np.stack(
            [
                self._library[image][tuple(map(slice, corner, np.add(corner, self._design.shape)))]
                for image, *corner in corners
            ]
        )
        return torch.from_numpy(crops.reshape(-1, *networks.spatial(self._design, self._design.shape))).to(self._device)
