"""Adversarial training, which keeps the generator whose patterns are nearest to the library's."""

import copy
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from mpscore.images.histograms import box_for, jensen_shannon, pattern_histogram
from mpscore.images.resampling import box_sums
from mpscore.methods.gan import networks, tuning
from mpscore.methods.gan.positional import WithPosition
from mpscore.methods.gan.statistics import drift, statistics_of
from mpscore.model.errors import InputError
from mpscore.model.network import Design
from mpscore.model.problem import UNKNOWN, Array


class Schedule(NamedTuple):
    batch: int
    learning_rate: float
    seed: int
    paper: bool  # the plain adversarial loss alone


class Trainer:
    """Beside the discriminator that the model keeps, a critic looks at small windows of single layers."""

    def __init__(self, library: Array, design: Design, schedule: Schedule) -> None:
        """`library` is `(image, layer, row, col)` of facies indices."""
        self._library, self._design, self._schedule = library, design, schedule
        self._corners = self._whole_crops() if (library == UNKNOWN).any() else None
        self._device = networks.best_device()
        designs = {"discriminator": design}
        if not schedule.paper and (design.network == "paper" or design.shape[0] > 1):
            width = math.ceil(tuning.CRITIC_WIDTH * design.channels)
            designs["critic"] = Design("convolutional", (1, *design.shape[1:]), design.facies_count, width)
        with torch.random.fork_rng([]):
            torch.manual_seed(schedule.seed)
            self._generator = networks.make_generator(design).to(self._device)
            self._judges = {name: networks.make_discriminator(one).to(self._device) for name, one in designs.items()}
        sample = self._crops(np.random.default_rng(0), max(2, tuning.SAMPLED_CELLS // math.prod(design.shape)))
        if design.network == "channels":
            self._generator.start_from(sample.cpu().numpy())
        seen = networks.softened(sample, design.facies_count)
        for part in (*self._generator.modules(), *self._judges["discriminator"].modules()):
            if isinstance(part, WithPosition):
                part.start_from(seen.mean(0))
        networks.lay_out_for_speed(self._generator, design)
        for name, judge in self._judges.items():
            networks.lay_out_for_speed(judge, designs[name])
        self._averaged = copy.deepcopy(self._generator).eval().requires_grad_(False)
        betas = tuning.PUBLISHED_BETAS if schedule.paper else tuning.ADAM_BETAS
        self._optimizers = {
            name: torch.optim.Adam(network.parameters(), schedule.learning_rate, betas, fused=True)
            for name, network in {"generator": self._generator, **self._judges}.items()
        }
        # Half precision is about twice as fast on processors that have it, and far slower on others.
        # In 3D it gains nothing, and gives wrong gradients for thin volumes.
        self._half = design.shape[0] == 1 and self._device.type == "cpu" and torch.cpu._is_avx512_bf16_supported()
        self._box = box_for(design.shape, design.facies_count)
        self._reference = self._histograms(library[: max(1, tuning.REFERENCE_CELLS // library[0].size)])
        self._statistics = statistics_of(seen).mean(0)
        self.steps, self.best_score = 0, np.inf
        self.best: dict[str, Array] = {}

    def step(self, done: float) -> None:
        """One update of each network. The learning rate falls as the fraction that is `done` nears 1."""
        schedule, design = self._schedule, self._design
        rng = np.random.default_rng([schedule.seed, self.steps])
        decay = (
            1
            if schedule.paper
            else float(np.interp(done, (tuning.FULL_RATE_FRACTION, 1), (1, tuning.LAST_RATE_FRACTION)))
        )
        for name, optimizer in self._optimizers.items():
            pace = tuning.COURSES_PACE if name == "generator" and design.network == "channels" else 1
            optimizer.param_groups[0]["lr"] = schedule.learning_rate * decay * pace
        real = networks.softened(self._crops(rng, schedule.batch), design.facies_count)
        with torch.autocast(self._device.type, torch.bfloat16, self._half):
            fake = self._generator(self._latent(rng, schedule.batch), design.shape).float().softmax(1)
        weight = 0 if schedule.paper else tuning.STATISTICS_WEIGHT
        loss = weight * drift(statistics_of(fake).mean(0), self._statistics)
        rests = design.network == "paper" and not schedule.paper and self.steps % tuning.GLOBAL_EVERY > 0
        for name in ["critic"] if rests else self._judges:
            on_real, on_fake = self._verdicts(name, torch.cat([real, fake.detach()])).chunk(2)
            self._update(name, functional.softplus(-on_real).mean() + functional.softplus(on_fake).mean())
            self._judges[name].requires_grad_(False)
            loss = loss + functional.softplus(-self._verdicts(name, fake)).mean()
            self._judges[name].requires_grad_(True)
        self._update("generator", loss)
        self.steps += 1
        fraction = (
            1
            if schedule.paper
            else max(1 - tuning.AVERAGING, tuning.EARLY_FORGETTING / (self.steps + tuning.EARLY_FORGETTING - 1))
        )
        for averaged, current in zip(
            self._averaged.state_dict().values(), self._generator.state_dict().values(), strict=True
        ):
            if averaged.is_floating_point():
                averaged.lerp_(current, fraction)

    def _verdicts(self, name: str, probabilities: Tensor) -> Tensor:
        if name == "critic" and probabilities.ndim == 5:  # every second layer, as a map
            probabilities = probabilities[:, :, self.steps % 2 :: 2].transpose(1, 2).flatten(0, 1)
        with torch.autocast(self._device.type, torch.bfloat16, self._half):
            verdicts = self._judges[name](networks.as_seen(probabilities)).float()
        return verdicts if self._schedule.paper else tuning.VERDICT_GAIN * verdicts

    def judge(self) -> tuple[float, Array]:
        """The divergence of the averaged generator's patterns from the library's, and its images."""
        count = max(tuning.FEWEST_JUDGED, tuning.JUDGED_CELLS // math.prod(self._design.shape))
        with torch.no_grad():
            logits = self._averaged(self._latent(np.random.default_rng(0), count), self._design.shape)
        images = logits.argmax(1).cpu().numpy().astype(np.uint8).reshape(count, *self._design.shape)
        score = float(np.mean(list(map(jensen_shannon, self._reference, self._histograms(images)))))
        if score < self.best_score:
            self.best_score = score
            self.best = networks.to_arrays("generator", self._averaged.state_dict())
            self.best |= networks.to_arrays("discriminator", self._judges["discriminator"].state_dict())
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
            if name != "critic" or any(key.startswith("training.critic.") for key in arrays):  # older ones have none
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
        return {"generator": self._generator, "averaged": self._averaged, **self._judges}

    def _update(self, name: str, loss: Tensor) -> None:
        self._optimizers[name].zero_grad()
        loss.backward()
        gradients = [weights.grad for weights in self._optimizers[name].param_groups[0]["params"]]
        if torch.nn.utils.get_total_norm(gradients) < tuning.WILDEST_GRADIENT:
            self._optimizers[name].step()
        elif self._half:
            self._half = False
        else:
            raise InputError(f"The training ran away at step {self.steps}. Lower --learning-rate, and add --resume.")

    def _latent(self, rng: np.random.Generator, count: int) -> Tensor:
        shape = self._generator.latent_shape(networks.spatial(self._design, self._design.shape))
        return torch.from_numpy(rng.standard_normal((count, *shape), np.float32)).to(self._device)

    def _histograms(self, images: Array) -> list:
        strides = [stride for stride in tuning.STRIDES if images.shape[1] == 1 or stride < images.shape[1]]
        return [pattern_histogram(images, self._design.facies_count, self._box, stride) for stride in strides]

    def _whole_crops(self) -> Array:
        corners = np.argwhere([box_sums(image == UNKNOWN, self._design.shape) == 0 for image in self._library])
        if not len(corners):
            raise InputError("No crop of the training image is free of no-data. Give a smaller --crop.")
        return corners

    def _crops(self, rng: np.random.Generator, count: int) -> Tensor:
        if self._corners is None:
            corners = rng.integers(np.subtract(self._library.shape, (1, *self._design.shape)) + 1, size=(count, 4))
        else:
            corners = rng.choice(self._corners, count)
        crops = np.stack(
            [
                self._library[image][tuple(map(slice, corner, np.add(corner, self._design.shape)))]
                for image, *corner in corners
            ]
        )
        return torch.from_numpy(crops.reshape(-1, *networks.spatial(self._design, self._design.shape))).to(self._device)
