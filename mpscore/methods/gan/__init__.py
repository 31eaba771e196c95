"""A conditional GAN: a generator is trained on images, and its latent vector is then optimized to meet the wells.

1. A generator G and a discriminator D (`networks`, `courses`) play the minimax game of equation 1: `training`.
2. A realization starts as G(z), for a random latent vector z.
3. Adam moves z to lower the total loss (2): the perceptual loss log(1 - D(G(z))) (3), plus a weight times the
   contextual loss, which is the distance from each well to the nearest cell of its facies (4): `sampler`. A term of
   ours keeps the proportions and widths: `statistics`.
4. Wells that are still missed are met afterwards: `postprocessing`.

Zhang, Tilke, Dupont, Zhu, Liang and Bailey (2019), Generating geologically realistic 3D reservoir facies models using
deep learning of sedimentary architecture with generative adversarial networks, Petroleum Science. help/gan.md lists
our departures, and `tuning` our numbers.
"""

from mpscore.catalog.methods import Gan
from mpscore.engines.learned import Learned
from mpscore.model.problem import Training
from mpscore.model.progress import ReportProgress


def learn(training: Training, settings: Gan, progress: ReportProgress) -> Learned:
    """Loads the networks that `train-gan` made. Only this needs torch."""
    from mpscore.methods.gan.sampler import Networks

    return Networks(training, settings)
