"""Any strategy's likelihood, pure or mixed, for the mixture core."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from analysis.core.mixture.component import IMPOSSIBLE, Derivatives, Flags, Floats
from analysis.core.mixture.joint import Kind
from analysis.models.sfem.strategies import Strategy
from analysis.models.shared.histories import Histories

TREMBLE = "tremble"
EDGE = 1e-9  # how close an estimated chance may come to 0 or 1
STARTING_TREMBLE = 0.1


@dataclass(frozen=True, eq=False)
class Binomials:
    """Each parameter is the chance of an event, of which every subject had some hits and some misses.

    A tremble is one. So are the chances of several actions, taken in turn: the first or not, then the second or not.
    """

    subjects: Sequence[str]
    names: Sequence[str]
    n_observations: int
    hits: Floats  # (subjects, parameters)
    misses: Floats
    constant: Floats  # each subject's log-likelihood from the chances that are given
    starting: Floats
    bounds: tuple[Floats, Floats]
    long_arrays = False

    @property
    def reported(self) -> Floats:
        return np.eye(len(self.names))

    def start(self) -> Floats:
        return self.starting

    def log_likelihood(self, parameters: Floats) -> Floats:
        return self.constant + self.hits @ np.log(parameters) + self.misses @ np.log1p(-parameters)

    def improve(self, parameters: Floats, weights: Floats, *, fully: bool) -> Floats:
        hits, total = weights @ self.hits, weights @ (self.hits + self.misses)
        return np.where(total > 0, hits / total.clip(min=1e-300), parameters).clip(*self.bounds)

    def derivatives(self, parameters: Floats, weights: Floats) -> Derivatives:
        up, down = self.hits / parameters, self.misses / (1 - parameters)
        return Derivatives(up - down, -np.diag(weights @ (up / parameters + down / (1 - parameters))))

    def fault(self, parameters: Floats, weights: Floats, free: Flags | None = None) -> str | None:
        return None


def kind_of(name: str, strategy: Strategy, histories: Histories, trembles: str = "common") -> Kind:
    """Only pure moves tremble, and a tremble goes equally to the other actions."""
    actions, counts = histories.actions, _counts(histories, strategy)
    constant = np.zeros(len(counts))
    events: dict[str, Floats] = {}  # each subject's hits and misses
    starts: dict[str, tuple[float, float]] = {}  # with the upper bound

    def add(event: str, hits: Floats, misses: Floats, start: float, highest: float) -> None:
        events[event] = events.get(event, 0) + np.array([hits, misses])
        starts[event] = start, highest

    for state, (chances, unknown) in enumerate(zip(strategy.chances, strategy.unknowns, strict=True)):
        own = counts[:, state]
        if unknown is not None:
            for n, action in enumerate(actions[:-1]):
                add(
                    chance_name(action, unknown),
                    own[:, n],
                    own[:, n + 1 :].sum(axis=1),
                    1 / (len(actions) - n),
                    1 - EDGE,
                )
        elif chances.max() < 1:
            constant += own @ np.log(chances, where=chances > 0, out=np.full(len(actions), IMPOSSIBLE))
        elif own.any():
            meant, event = own[:, chances.argmax()], f"{TREMBLE}_{state + 1}" if trembles == "state" else TREMBLE
            add(event, own.sum(axis=1) - meant, meant, STARTING_TREMBLE, 1 - 1 / len(actions))
            constant -= (own.sum(axis=1) - meant) * np.log(len(actions) - 1)
    # Copied, since a view changes its layout on the way to a worker, and with it the rounding of sums.
    hits, misses = np.array(list(events.values())).reshape(len(events), 2, len(counts)).transpose(1, 2, 0).copy()
    start, high = np.array(list(starts.values())).reshape(-1, 2).T.copy()
    bounds = np.full(len(events), EDGE), high
    component = Binomials(histories.subjects, list(events), histories.n_choices, hits, misses, constant, start, bounds)
    unknowns = list(dict.fromkeys(unknown for unknown in strategy.unknowns if unknown is not None))
    return Kind(component, name, partial(_report, list(events), actions, unknowns))


def _counts(histories: Histories, strategy: Strategy) -> Floats:
    """How often each subject chose each action in each state."""
    nodes, width = len(histories.parent), len(histories.actions)
    cell = histories.states(np.array([strategy.transitions]))[0] * width + histories.action
    cells = csr_array((np.ones(nodes), (np.arange(nodes), cell)), (nodes, strategy.chances.size))
    return (histories.visits @ cells).toarray().reshape(-1, *strategy.chances.shape)


def chance_name(action: str, unknown: str) -> str:
    return f"p_{action}" + f"_{unknown}" * bool(unknown)


def _report(
    names: Sequence[str], actions: Sequence[str], unknowns: Sequence[str], parameters: Floats
) -> Mapping[str, float]:
    values = dict(zip(names, parameters, strict=True))
    found = {}
    for unknown in unknowns:
        left = 1.0
        for action in actions[:-1]:
            found[chance_name(action, unknown)] = taken = left * values.pop(chance_name(action, unknown))
            left = left - taken
        if len(actions) > 2:
            found[chance_name(actions[-1], unknown)] = left
    return found | values
