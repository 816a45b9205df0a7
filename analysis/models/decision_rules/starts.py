"""Where chains begin: modes reached by EM from independent random starts."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from analysis.core.mixture.hierarchy import Search, Solution, em
from analysis.models.decision_rules.kernels import Floats, Mixture, Target
from analysis.models.decision_rules.proposals import make_mixture
from analysis.models.shared.binary_choice import BinaryChoice


@dataclass(frozen=True)
class Mode:
    """A normal approximation to each type's block, given who belongs to it."""

    roles: list[Mixture]
    log_likelihood: float


class ModeFinder:
    """In 1/sigma and coefficients/sigma a type is an ordinary probit, which the mixture core can fit."""

    def __init__(self, target: Target) -> None:
        self._target = target
        self._subject = np.repeat(np.arange(len(target.first_row) - 1), np.diff(target.first_row))
        x = np.column_stack([target.basis[target.cell], target.advantage])
        # The intercept's prior tells the size of the points. In the paper's game these are 500 and 20,000.
        self._typical_sigma = target.prior_sd[0] / 40
        self._noise_scale = max(target.noise_scale, 0.08 * self._typical_sigma**2)
        # Stands in for the prior, and keeps a precise type's estimates finite.
        precision = np.append((self._typical_sigma / target.prior_sd) ** 2, self._noise_scale)
        subjects, names = ([""] * size for size in (len(target.first_row) - 1, x.shape[1]))
        self._probit = BinaryChoice("probit", x, np.ones(len(x), bool), self._subject, subjects, names, precision)
        self._search = Search(self._probit)

    def find(self, types: int, starts: int, rng: np.random.Generator) -> list[Mode]:
        """The best mode, then any other that is nearly as good."""
        solutions = []
        size = len(self._probit.subjects)
        for number in range(starts if types > 1 else 1):
            if number % 2:
                start = np.array(
                    [self._search.individual(int(n)) for n in rng.choice(size, types, replace=size < types)]
                )
            else:
                start = self._search.random_partition(types, rng)
            solutions.append(em(self._probit, start, np.full(types, 1 / types), tolerance=0.02, steps=40))
        solutions.sort(key=lambda solution: -solution.log_likelihood)
        near = [solution for solution in solutions if solution.log_likelihood > solutions[0].log_likelihood - 10]
        return [Mode([self._approximate(one, k) for k in range(types)], one.log_likelihood) for one in near]

    def _approximate(self, solution: Solution, k: int) -> Mixture:
        target = self._target
        sigma = 1 / max(solution.parameters[k, -1], 0.005 / self._typical_sigma)
        coefficients = np.clip(solution.parameters[k, :-1] * sigma, -3 * target.prior_sd, 3 * target.prior_sd)
        design, weight = target.basis[target.cell], solution.posterior[self._subject, k]
        noise_scale = self._noise_scale
        for _ in range(6):  # Fisher scoring under the real prior, in steps of at most three standard errors
            z = ((target.advantage + design @ coefficients) / sigma).clip(-30, 30)
            slope = weight * np.exp(-(z**2) / 2 - log_ndtr(z)) / np.sqrt(2 * np.pi)
            fisher = slope * np.exp(-(z**2) / 2 - log_ndtr(-z)) / np.sqrt(2 * np.pi)
            jacobian = np.column_stack([design / sigma, -z])
            information = (jacobian.T * fisher) @ jacobian + np.diag(
                np.append(target.prior_sd**-2.0, 1 + 2 * noise_scale / sigma**2)
            )
            gradient = slope @ jacobian + np.append(-coefficients / target.prior_sd**2, noise_scale / sigma**2 - 1)
            step = np.linalg.solve(information, gradient)
            step *= min(1, 3 / np.sqrt(step @ gradient + 1e-12), 0.3 / (abs(step[-1]) + 1e-12))
            coefficients, sigma = coefficients + step[:-1], sigma * np.exp(step[-1])
        members = solution.posterior[:, k].sum() + target.concentration
        scale: Floats = np.zeros((len(information) + 1,) * 2)
        scale[:-1, :-1], scale[-1, -1] = np.linalg.inv(information), 1 / members + target.total_sd**2
        share = members / (len(solution.posterior) + len(solution.shares) * target.concentration)
        mean = np.append(coefficients, [np.log(sigma), np.log(share)])
        return make_mixture(np.ones(1), mean[None], scale[None])


def empty_type(target: Target, types: int) -> Mixture:
    """What the posterior says of a type that nobody belongs to: the prior, and a small share."""
    share = target.concentration / (len(target.first_row) - 1 + types * target.concentration)
    mean = np.append(np.zeros_like(target.prior_sd), [np.log(target.noise_scale) / 2 + 0.6, np.log(share) - 0.25])
    return make_mixture(np.ones(1), mean[None], np.diag(np.append(target.prior_sd, [1.0, 0.8]) ** 2)[None])
