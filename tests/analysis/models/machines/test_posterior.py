"""The enumeration against brute force and recomputed figures, and the sampler against the enumeration."""

from collections import Counter
from itertools import permutations, product
from math import exp, lgamma, log, prod

import numpy as np
import pandas as pd
import pytest
from numba import njit
from sample_machines import section_5_1
from scipy.special import gammaln, log_softmax, logsumexp

import typelab
from analysis.models.machines import kernels, labels, questions, sampler
from analysis.models.machines.automata import Prior, all_regular, count_regular, regular
from analysis.models.machines.clusters import DONT_CARE, clusters_of
from analysis.models.machines.exact import Enumeration
from analysis.models.machines.posterior import enumerated, posteriors, sampled
from analysis.models.shared.histories import read_histories
from experiments.tables.reading import from_frame


def histories_of(frame, *actions):
    return read_histories(from_frame(frame), None, *actions)[0]


def polya(counts, shape):
    rising = sum(lgamma(shape + count) - lgamma(shape) for count in counts)
    return exp(rising + lgamma(shape * len(counts)) - lgamma(shape * len(counts) + sum(counts)))


def brute_force(frame, actions, other_actions, types, prior):
    """For machines of one or two states: the evidence, and the chances that subject 1 shares 2's and has two states."""
    outcomes = list(product(actions, other_actions))
    width = len(outcomes)
    pairs = [(t[:width], t[width:]) for t in product((0, 1), repeat=2 * width) if 1 in t[:width]]
    machines = [(((0,) * width,), 0.5)] + [(table, 0.5 / len(pairs)) for table in pairs]
    subjects = [list(rows.itertuples()) for _, rows in frame.groupby("subject")]

    def counts(rows, table):
        seen, state = Counter(), 0
        for row in rows:
            state = 0 if row.round == 1 else state
            seen[state, row.choice] += 1
            state = table[state][outcomes.index((row.choice, row.other_choice))]
        return seen

    own = [[counts(rows, table) for rows in subjects] for table, _ in machines]
    terms = {}
    for members in product((False, True), repeat=len(subjects)):
        pooled = [sum((c for c, member in zip(each, members, strict=True) if member), Counter()) for each in own]
        fits = [prod(polya([seen[state, a] for a in actions], prior.nu) for state in (0, 1)) for seen in pooled]
        terms[members] = np.array(fits) * [chance for _, chance in machines]
    total = same = two = 0
    for assignment in product(range(types), repeat=len(subjects)):
        blocks = [terms[tuple(k == j for j in assignment)] for k in range(types)]
        weight = polya([assignment.count(k) for k in range(types)], prior.alpha) * prod(b.sum() for b in blocks)
        total += weight
        same += weight * (assignment[0] == assignment[1])
        two += weight * (1 - blocks[assignment[0]][0] / blocks[assignment[0]].sum())
    return log(total), same / total, two / total


def summary(histories, posterior):
    answers = questions.answers(histories, [posterior], np.ones(1))
    return posterior.evidence.log_value, answers["same_machine"]["probability"][0], answers["subjects"]["states"][0] - 1


def test_the_numbers_of_regular_machines():
    assert [count_regular(4, states) for states in (1, 2, 3, 4)] == [1, 240, 243_000, 642_959_360]
    assert np.bincount(all_regular(4, 3)[1]).tolist() == [0, 1, 240, 243_000]


@pytest.mark.parametrize(("outcomes", "states"), [(2, 3), (2, 4), (3, 2)])
def test_padded_tables_carry_the_papers_prior(outcomes, states):
    prior = Prior(states)
    padded = np.array(list(product(range(states), repeat=states * outcomes)), dtype=np.int8).reshape(
        -1, states, outcomes
    )
    tables, sizes, _ = regular(padded, np.zeros((len(padded), states, 1)))
    distinct, first, which = np.unique(tables, axis=0, return_index=True, return_inverse=True)
    assert np.array_equal(distinct, np.unique(all_regular(outcomes, states)[0], axis=0))
    chances = np.bincount(which, np.exp(prior.log_padded(outcomes))[sizes - 1])
    assert chances == pytest.approx(np.exp(prior.log_regular(outcomes))[sizes[first] - 1])
    assert chances.sum() == pytest.approx(1)


@pytest.mark.parametrize("types", [1, 2, 3])
def test_the_enumeration_matches_brute_force(types):
    frame, prior = section_5_1(3, subjects=4).query("role == 1"), Prior(2, alpha=0.7, nu=1.5)
    histories = histories_of(frame)
    evidence, same, two = brute_force(frame, "cd", "cd", types, prior)
    found = summary(histories, enumerated(Enumeration(histories, prior), types, 0))
    assert found[:2] == pytest.approx((evidence, same), abs=1e-8)
    assert found[2] == pytest.approx(two, abs=0.02)


def test_the_sampler_matches_brute_force_in_a_game_with_three_actions():
    rng, rows = np.random.default_rng(0), []
    for subject, supergame in product(range(3), range(3)):
        other = "l"
        for number in range(1, 5):
            own = rng.choice(list("xyz"), p=[0.8, 0.1, 0.1] if other == "l" or subject == 2 else [0.1, 0.2, 0.7])
            other = rng.choice(list("lr"))
            rows.append((subject, supergame, number, own, other))
    frame = pd.DataFrame(rows, columns=["subject", "supergame", "round", "choice", "other_choice"])
    histories, prior = histories_of(frame, "xyz", "lr"), Prior(2, alpha=2, nu=0.4)
    (posterior,) = posteriors(histories, prior, [2], 0, lengths=[4000])
    assert posterior.diagnostics["method"] == "sampled"
    assert summary(histories, posterior) == pytest.approx(brute_force(frame, "xyz", "lr", 2, prior), abs=0.04)


def test_the_sampler_matches_the_enumeration_on_every_question():
    histories = histories_of(section_5_1(1).query("role == 1"))
    exact, drawn = enumerated(Enumeration(histories, Prior()), 3, 0), sampled(histories, Prior(), 3, 0, lengths=[4000])
    assert drawn.evidence.log_value == pytest.approx(exact.evidence.log_value, abs=4 * drawn.evidence.error)
    assert drawn.evidence.error < 0.05
    assert drawn.assigned == exact.assigned
    assert np.sort(drawn.membership) == pytest.approx(np.sort(exact.membership), abs=0.03)
    ours, true = (questions.answers(histories, [posterior], np.ones(1)) for posterior in (drawn, exact))
    for name in true:
        pd.testing.assert_frame_equal(ours[name], true[name], atol=0.05)


def test_both_methods_give_the_recomputed_values_for_eight_subjects(dal_bo_frechette):
    histories = histories_of(dal_bo_frechette.query("151 <= subject <= 158"))
    evidence, shared = [-62.6155, -59.8693, -60.1949], [0.0239, 0.9860, 0.0258, 0.8989, 0.9850, 0.9849, 0.8758]
    exact = posteriors(histories, Prior(), [1, 2, 3], 0)
    drawn = [sampled(histories, Prior(), types, 0, lengths=[4000]) for types in (1, 2, 3)]
    for found, evidence_error, error in ((exact, 5e-5, 5e-5), (drawn, 0.05, 0.015)):
        assert [posterior.evidence.log_value for posterior in found] == pytest.approx(evidence, abs=evidence_error)
        assert labels.together(found[1].assignments, found[1].weights, 2)[0, 1:] == pytest.approx(shared, abs=error)


def test_grim_and_tit_for_tat_are_parted_in_most_seeds():
    found = 0
    for seed in range(5):
        partitions = Enumeration(histories_of(section_5_1(seed).query("role == 1")), Prior()).partitions(2)
        likeliest = partitions.assignments[partitions.weights.argmax()]
        found += ((likeliest != likeliest[0]) == np.arange(8) % 2).all()
    assert found >= 3


def test_266_subjects_converge_to_the_same_answer_from_another_seed(dal_bo_frechette):
    result = typelab.fit("machines", dal_bo_frechette)
    assert (result.n_subjects, result.selected) == (266, "K=3")
    assert all(fit.diagnostics["r_hat_max"] < 1.01 and fit.diagnostics["ess_min"] > 400 for fit in result.fits)
    # With two types, a rival mode with log evidence -2071.5 traps a weaker search.
    assert [fit.log_evidence for fit in result.fits] == pytest.approx([-2959.29, -2038.67, -1809.27], abs=0.1)
    assert all(fit.diagnostics["starts_at_best"] >= 10 for fit in result.fits)
    assert [kind.name for kind in result.best.types] == ["TFT", "ALLD", "type 3"]
    histories = histories_of(dal_bo_frechette)
    again = sampled(histories, Prior(), 3, seed=1, lengths=[2000])
    assert again.evidence.log_value == pytest.approx(result.best.log_evidence, abs=0.1)
    assert again.membership == pytest.approx(result.best.membership.to_numpy(), abs=0.05)
    assert gelfand_dey(histories, again) == pytest.approx(again.evidence.log_value, abs=0.3)


@pytest.mark.parametrize(("types", "evidence"), [(2, -2038.68), (4, -1756.61)])
def test_the_search_finds_the_same_mode_from_every_seed(dal_bo_frechette, types, evidence):
    histories = histories_of(dal_bo_frechette)
    for seed in (1, 2, 3):
        posterior = sampled(histories, Prior(), types, seed, lengths=[300])
        assert posterior.evidence.log_value == pytest.approx(evidence, abs=0.4)
        assert posterior.diagnostics["mode_confirmed"]


def test_a_mode_that_few_starts_reach_is_not_called_converged(monkeypatch):
    frame, options = section_5_1(1, subjects=13).query("role == 1"), {"types": 2, "states": 2, "starts": 4}
    widened = typelab.fit("machines", frame, **options).best.diagnostics
    assert (widened["starts"], widened["converged"]) == (8, True)
    monkeypatch.setattr(sampler, "WIDENINGS", 0)
    result = typelab.fit("machines", frame, **options)
    assert (result.best.diagnostics["chains_agree"], result.best.diagnostics["converged"]) == (True, False)
    assert any("of 4 starts reached the best mode" in warning for warning in result.warnings)


@pytest.mark.parametrize(("subjects", "chains"), [(6, 1), (13, 4)])
def test_draws_go_to_arviz(subjects, chains):
    fit = typelab.fit("machines", section_5_1(1, subjects).query("role == 1"), types=2, states=2).best
    posterior = fit.to_arviz()["posterior"]
    assert dict(posterior.sizes) == {"chain": chains, "draw": fit.diagnostics["draws"], "type": 2}
    for kind in fit.types:
        means = posterior.sel(type=kind.name).mean()
        assert float(means["share"]) == pytest.approx(kind.share, abs=0.01)
        assert float(means["states"]) == pytest.approx(kind.parameters["estimate"]["states"])
        assert float(means["first_move_c"]) == pytest.approx(kind.parameters["estimate"]["p_c_1"], abs=0.03)


def gelfand_dey(histories, posterior):
    """The paper's estimator (section 3.7), which reduces to f(e, central) / P(central | e)."""
    draws, central = posterior.draws, posterior.membership.argmax(axis=1).astype(np.int8)
    log_marginal = njit(lambda *given: kernels.log_marginal(*given))
    target, (tables, sizes) = kernels.target_of(histories, Prior()), all_regular(4, 3)
    joint = gammaln(np.bincount(central) + 1).sum() + gammaln(3) - gammaln(len(central) + 3)
    for k in range(3):
        tree = kernels.members_tree(target, central, k)
        fits = [log_marginal(tree, table, 2, target.log_gammas, 1.0) for table in tables]
        joint += logsumexp(fits + Prior().log_regular(4)[sizes - 1])
    by_type = []
    for k in range(3):
        chances = draws.chances[
            np.arange(len(draws.sizes))[:, None], k, histories.states(draws.tables[:, k]), histories.action
        ]
        by_type.append((histories.visits @ np.log(chances).T).T + np.log(draws.shares[:, [k]]))
    logs, everyone = log_softmax(np.array(by_type), axis=0), np.arange(len(central))
    terms = [logs[np.array(order)[central], :, everyone].sum(axis=0) for order in permutations(range(3))]
    return joint - logsumexp(terms) + log(np.size(terms))


def test_the_central_assignment_of_the_papers_table_1():
    assignments = np.array([[0, 0, 0], [0, 0, 1], [0, 1, 0], [0, 1, 1]], dtype=np.int8)
    orders = labels.central_orders(assignments, np.array([0.1, 0.1, 0.2, 0.6]), 2, start=3)
    # The paper's (2,2,2), (1,1,2), (1,2,1) and (1,2,2), with the larger type first.
    assert labels.relabelled(assignments, orders).tolist() == [[0, 0, 0], [1, 1, 0], [1, 0, 1], [1, 0, 0]]


def test_clusters_find_the_dont_care_entries():
    rng = np.random.default_rng(0)
    patterns = np.array([[[0, 1, 2, 1], [-1, 1, 0, 1], [2, 2, 2, -1]], [[1, 1, 2, 2], [0, 0, 0, 0], [-1, -1, -1, 2]]])
    tables = patterns[(rng.random(4000) < 0.3).astype(int)]
    tables = np.where(tables == DONT_CARE, rng.integers(3, size=tables.shape), tables).astype(np.int8)
    found = clusters_of(tables, np.full(4000, 3))
    assert [cluster.pattern.tolist() for cluster in found] == patterns.tolist()
    assert [cluster.probability for cluster in found] == pytest.approx([0.7, 0.3], abs=0.03)
