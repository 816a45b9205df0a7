"""The priors of equation 5, and the posterior's target for the kernels."""

from dataclasses import dataclass, replace

import numpy as np

from analysis.models.decision_rules.kernels import Floats, Target
from analysis.models.decision_rules.panel import Panel
from experiments.tasks.investment.model import basis

CONCENTRATION = 2.0


@dataclass(frozen=True)
class Prior:
    noise_scale: float  # sigma^2 ~ noise_scale / chi2(1)
    widening: float = 1.0  # of every coefficient's standard deviation

    def scaled(self, factor: float) -> "Prior":
        """The same beliefs about a game whose points are `factor` times as large."""
        return Prior(self.noise_scale * factor**2, self.widening * factor)

    def sd(self, order: int) -> Floats:
        """Printed for order 3. Orders 4 and 5 continue the paper's steps of ten."""
        printed = [20_000, 1_000, 1_000, 100, 100, 100_000**0.5]
        return self.widening * np.array(printed + [10] * 4 * (order > 3) + [1] * 5 * (order > 4))

    def draw(self, order: int, types: int, rng: np.random.Generator) -> Floats:
        """A state from the prior, with weights that sum to one."""
        sd = self.sd(order)
        log_sigma = np.log(self.noise_scale / rng.chisquare(1, types)) / 2
        shares = rng.dirichlet(np.full(types, CONCENTRATION))
        return np.column_stack([rng.normal(0, sd, (types, len(sd))), log_sigma, np.log(shares)])


PRIORS = {"wide": Prior(20_000.0), "baseline": Prior(1.0)}


def alternatives(name: str) -> dict[str, Prior]:
    """The three changes of prior in the paper's Table 1."""
    (other,) = set(PRIORS) - {name}
    return {
        "coefficient SDs halved": replace(PRIORS[name], widening=0.5),
        "coefficient SDs raised by half": replace(PRIORS[name], widening=1.5),
        f"{other} prior on the noise": PRIORS[other],
    }


def make_target(panel: Panel, order: int, prior: Prior) -> Target:
    sign = np.where(panel.chose_1, 1, -1)
    cells, cell = np.unique(np.column_stack([panel.ones, panel.twos, sign]), axis=0, return_inverse=True)
    return Target(
        first_row=np.searchsorted(panel.subject, np.arange(len(panel.subjects) + 1)).astype(np.int64),
        cell=cell.astype(np.uint32),
        advantage=sign * panel.advantage,
        basis=basis(cells[:, 0], cells[:, 1], order) * cells[:, 2:],
        prior_sd=prior.sd(order),
        noise_scale=prior.noise_scale,
        concentration=CONCENTRATION,
        total_sd=min(0.5, 1.2 / len(panel.subjects) ** 0.5),  # about as uncertain as a share
    )
