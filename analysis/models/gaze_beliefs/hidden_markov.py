"""The same model by maximum likelihood: a hidden Markov chain of beliefs, driven by choices and outcomes."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from analysis.core.compiling import decorators
from analysis.core.executor import spread
from analysis.core.mixture.component import Integers
from analysis.models.gaze_beliefs.estimates import Tables, by_gaze
from analysis.models.gaze_beliefs.measure import UNSEEN
from analysis.models.gaze_beliefs.spectral import LEAST_CASES
from analysis.models.shared.bandit_trials import Trials, steps
from experiments.tasks.bandit.model import UNSURE, Floats

SCREENING_TOLERANCE, TOLERANCE = 1e-3, 1e-7  # on one cycle's gain in log-likelihood
MAX_CYCLES = 3000
FLOOR = 1e-12  # keeps every observation possible

# All probabilities are held in one matrix with a column for each belief. These are its rows.
CHOICE = slice(0, 2)
NEXT = slice(2, 14)  # by choice, outcome and next belief
START = slice(14, 16)  # the belief as a block opens, and after a missed trial; these sum to one along the row
GAZE = slice(16, None)  # three rows, or three for each level of the gaze before

compiled, _ = decorators("contract", "reassoc", "arcp")


@dataclass(frozen=True)
class Chains:
    """Runs of trials that no block's end or missed trial breaks."""

    trials: Trials
    gaze: Integers  # a row among GAZE, or UNSEEN
    weights: Floats | None = None  # of each run

    @property
    def size(self) -> float:
        """In samples like the thesis's. Tolerances grow with it, so that the estimates are as precise in any."""
        return max(1.0, len(self.trials) / 4200)

    @cached_property
    def _arrays(self) -> tuple[np.ndarray, ...]:
        trials = self.trials
        starts = np.flatnonzero(~trials.follows)
        weights = np.ones(len(starts)) if self.weights is None else self.weights
        seen, event = 2 * (self.gaze + 1) + trials.blue, 2 * trials.blue + trials.win
        resumed = trials.missed[starts] > 0
        return np.append(starts, len(trials)), weights, *(codes.astype(np.uint8) for codes in (resumed, seen, event))

    def expect(self, matrix: Floats) -> tuple[float, Floats]:
        """The log-likelihood, and the expected count behind each probability."""
        emission = np.vstack([np.ones(3), matrix[GAZE]])[:, None] * matrix[CHOICE]
        moves, seen, opened = np.zeros((4, 3, 3)), np.zeros_like(emission), np.zeros((2, 3))
        given = (matrix[START], emission.reshape(-1, 3), matrix[NEXT].reshape(4, 3, 3))
        log_likelihood = forward_backward(*self._arrays, *given, opened, seen.reshape(-1, 3), moves)
        return log_likelihood, np.vstack([seen.sum(axis=0), moves.reshape(12, 3), opened, seen[1:].sum(axis=1)])


@compiled
def forward_backward(
    edges: Integers,
    weights: Floats,
    resumed: np.ndarray,
    seen: np.ndarray,
    event: np.ndarray,
    p_start: Floats,
    p_seen: Floats,
    p_next: Floats,
    n_start: Floats,
    n_seen: Floats,
    n_next: Floats,
) -> float:
    """Returns the weighted log-likelihood, and adds the expected counts to the last three arrays."""
    longest = 0
    for run in range(len(weights)):
        longest = max(longest, edges[run + 1] - edges[run])
    filtered = np.empty((longest, 4))  # the belief's distribution, and the reciprocal of the trial's likelihood
    total = 0.0
    for run in range(len(weights)):
        weight, begin, length = weights[run], edges[run], edges[run + 1] - edges[run]
        if weight == 0:
            continue
        a, b, c = p_start[resumed[run], 0], p_start[resumed[run], 1], p_start[resumed[run], 2]
        likelihood = 1.0
        for t in range(length):
            s, e = seen[begin + t], event[begin + t]
            a, b, c = a * p_seen[s, 0], b * p_seen[s, 1], c * p_seen[s, 2]
            scale = 1 / (a + b + c)
            likelihood *= a + b + c
            if likelihood < 1e-200:
                total, likelihood = total + weight * np.log(likelihood), 1.0
            filtered[t, 0], filtered[t, 1], filtered[t, 2], filtered[t, 3] = a * scale, b * scale, c * scale, scale
            a, b, c = (
                scale * (p_next[e, 0, 0] * a + p_next[e, 0, 1] * b + p_next[e, 0, 2] * c),
                scale * (p_next[e, 1, 0] * a + p_next[e, 1, 1] * b + p_next[e, 1, 2] * c),
                scale * (p_next[e, 2, 0] * a + p_next[e, 2, 1] * b + p_next[e, 2, 2] * c),
            )
        total += weight * np.log(likelihood)
        later = (weight, weight, weight)  # the scaled likelihood of the later trials, by belief
        for t in range(length - 1, -1, -1):
            s = seen[begin + t]
            for k in range(3):
                n_seen[s, k] += filtered[t, k] * later[k]
            if t == 0:
                for k in range(3):
                    n_start[resumed[run], k] += filtered[0, k] * later[k]
                break
            e, scale = event[begin + t - 1], filtered[t, 3]
            a, b, c = scale * p_seen[s, 0] * later[0], scale * p_seen[s, 1] * later[1], scale * p_seen[s, 2] * later[2]
            for k in range(3):
                n_next[e, 0, k] += a * p_next[e, 0, k] * filtered[t - 1, k]
                n_next[e, 1, k] += b * p_next[e, 1, k] * filtered[t - 1, k]
                n_next[e, 2, k] += c * p_next[e, 2, k] * filtered[t - 1, k]
            later = (
                a * p_next[e, 0, 0] + b * p_next[e, 1, 0] + c * p_next[e, 2, 0],
                a * p_next[e, 0, 1] + b * p_next[e, 1, 1] + c * p_next[e, 2, 1],
                a * p_next[e, 0, 2] + b * p_next[e, 1, 2] + c * p_next[e, 2, 2],
            )
    return total


def normalised(counts: Floats) -> Floats:
    matrix = counts + FLOOR
    for part, size in ((CHOICE, 2), (NEXT, 3), (GAZE, 3)):
        groups = matrix[part].reshape(-1, size, 3)
        groups /= groups.sum(axis=1, keepdims=True)
    matrix[START] /= matrix[START].sum(axis=1, keepdims=True)
    return matrix


def matrix_of(tables: Tables, start: Floats) -> Floats:
    moves = tables.filled().p_next.reshape(12, 3)
    return normalised(np.vstack([1 - tables.p_blue, tables.p_blue, moves, start, tables.p_gaze]))


def loosened(matrix: Floats) -> Floats:
    """A start near these estimates. EM cannot leave a probability of zero."""
    return normalised(matrix + 0.01)


@dataclass(frozen=True)
class Solution:
    matrix: Floats
    counts: Floats
    log_likelihood: float
    converged: bool

    @property
    def order(self) -> list[int]:
        return by_gaze(self.matrix[GAZE][:3])

    @property
    def start(self) -> Floats:
        return self.matrix[START][:, self.order]

    def tables(self) -> Tables:
        order, known = self.order, self.counts[NEXT].reshape(2, 2, 3, 3).sum(axis=2, keepdims=True) >= LEAST_CASES
        p_next = np.where(known, self.matrix[NEXT].reshape(2, 2, 3, 3), np.nan)
        return Tables(self.matrix[1, order], self.matrix[GAZE][:, order], p_next[:, :, order][..., order])


def climb(chains: Chains, tolerance: float, matrix: Floats) -> Solution:
    """EM with squared extrapolation, in the roots of the probabilities so that none turns negative."""
    log_likelihood, counts = chains.expect(matrix)
    longest = 4.0
    tolerance *= chains.size
    for _ in range(MAX_CYCLES):
        once = normalised(counts)
        reached, counts = chains.expect(once)
        step, twice = np.sqrt(once) - np.sqrt(matrix), normalised(counts)
        bend = np.sqrt(twice) - np.sqrt(once) - step
        length = min(longest, max(1.0, np.sqrt((step**2).sum() / ((bend**2).sum() + 1e-300))))
        leap = normalised((np.sqrt(matrix) + 2 * length * step + length**2 * bend) ** 2)
        matrix = normalised(chains.expect(leap)[1])
        before, (log_likelihood, counts) = log_likelihood, chains.expect(matrix)
        if log_likelihood < reached:
            matrix, longest = twice, max(4.0, longest / 4)
            log_likelihood, counts = chains.expect(matrix)
        elif log_likelihood - before < tolerance:
            return Solution(matrix, counts, log_likelihood, True)
        elif length == longest:
            longest *= 4
        if log_likelihood - before < tolerance / 1000:
            return Solution(matrix, counts, log_likelihood, True)
    return Solution(matrix, counts, log_likelihood, False)


def search(chains: Chains, starts: int, seed: int) -> tuple[Solution, int]:
    """The best maximum, and how many starts came near it. The first has gaze and choice follow belief."""
    random = np.random.default_rng(seed)
    plain = matrix_of(
        Tables(np.array([0.1, 0.5, 0.9]), 0.15 + 0.55 * np.eye(3), np.full((2, 2, 3, 3), 1 / 3)), np.ones((2, 3))
    )
    matrices = [plain, *(normalised(plain * random.exponential(size=plain.shape)) for _ in range(starts - 1))]
    found = spread(partial(climb, chains, SCREENING_TOLERANCE), matrices, "Searching for beliefs")
    found.sort(key=lambda solution: -solution.log_likelihood)
    finished = spread(partial(climb, chains, TOLERANCE), [solution.matrix for solution in found[:2]])
    best = max(finished, key=lambda solution: solution.log_likelihood)
    return best, sum(solution.log_likelihood > found[0].log_likelihood - 0.1 * chains.size for solution in found)


def with_serial_gaze(chains: Chains, plain: Solution) -> Solution:
    """Appendix A.4's model, in which gaze also depends on the gaze before. If none came before, on a middle one."""
    before = np.roll(chains.gaze, 1)
    before[~chains.trials.follows | (before == UNSEEN)] = UNSURE
    wider = replace(chains, gaze=np.where(chains.gaze == UNSEEN, UNSEEN, 3 * before + chains.gaze))
    return climb(wider, 1e-5, loosened(np.vstack([plain.matrix, plain.matrix[GAZE], plain.matrix[GAZE]])))


def likeliest_beliefs(trials: Trials, level: Integers, tables: Tables) -> Integers:
    """Appendix A.2.1: Viterbi paths, which open a block unsure and leave the choice probabilities out on purpose."""
    moves = np.log(tables.filled().p_next + FLOOR)[trials.blue.astype(int), trials.win.astype(int)]
    score = np.log(np.vstack([tables.p_gaze, np.ones(3)]) + FLOOR)[level]  # UNSEEN takes the last row
    score[trials.first & (trials.missed == 0)] = np.where(np.arange(3) == UNSURE, 0, -np.inf)
    later = list(steps(~trials.follows))
    for at in later:
        score[at] += (moves[at - 1] + score[at - 1, None]).max(axis=2)
    path = score.argmax(axis=1)
    for at in reversed(later):
        path[at - 1] = (moves[at - 1, path[at]] + score[at - 1]).argmax(axis=1)
    return path
