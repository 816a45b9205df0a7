"""Who meets whom, and the dilemma without sockets."""

from collections import Counter
from decimal import Decimal
from itertools import chain
from pathlib import Path

import pytest
from helpers import attend, carry_on, events, rows
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chisquare

from experiments.errors import InputError
from experiments.session.design import GroupRules
from experiments.session.matching import matching, spare_and_stand_ins
from experiments.session.players import Aborted, Stopped
from experiments.session.streams import Stream
from experiments.tasks import find_task
from experiments.tasks.dilemma.rules import DilemmaDesign
from experiments.tasks.dilemma.script import ChooseMove, length

DILEMMA = find_task("dilemma")
seeds = st.integers(0, 10**6).map(str)


def history(heads, matches, seed="1", programs=(), gone=(), **rules):
    design, roster, made = DilemmaDesign(room=GroupRules(**rules)), [f"s{n}" for n in range(heads)], []
    for _ in range(matches):
        made.append(matching(design, seed, roster, made, set(roster) - set(gone), programs))
    return made


@given(st.integers(2, 25), seeds, st.booleans())
def test_random_matching_seats_all_but_the_odd_one_who_changes_in_turn(heads, seed, fixed_roles):
    made = history(heads, 12, seed, fixed_roles=fixed_roles)
    for groups in made:
        assert len(set(chain(*groups))) == 2 * len(groups) == heads - heads % 2
    out = Counter(f"s{n}" for groups in made for n in range(heads) if f"s{n}" not in chain(*groups))
    assert max(out.values(), default=0) <= -(-12 // ((heads + 1) // 2 if fixed_roles else heads))
    if fixed_roles:
        firsts, seconds = (set(role) for role in zip(*chain(*made), strict=True))
        assert not firsts & seconds


def test_random_matching_makes_every_partner_equally_likely():
    pairs = Counter(frozenset(group) for seed in range(150) for groups in history(6, 10, str(seed)) for group in groups)
    assert len(pairs) == 15
    assert chisquare(list(pairs.values())).pvalue > 0.001


@given(st.integers(2, 25), seeds, st.booleans(), st.sets(st.sampled_from(["s0", "s1", "s5"])))
def test_strangers_never_meet_twice_and_can_meet_everyone(heads, seed, fixed_roles, gone):
    made = history(heads, 30, seed, gone=gone, matching="strangers", fixed_roles=fixed_roles)
    pairs = Counter(frozenset(group) for group in chain(*made))
    assert set(pairs.values()) <= {1}
    assert all(len(set(chain(*groups))) == 2 * len(groups) for groups in made)
    assert not gone & set(chain(*pairs))
    if not gone:
        assert len(pairs) == ((heads // 2) * ((heads + 1) // 2) if fixed_roles else heads * (heads - 1) // 2)


def test_partners_stay_together_and_programs_sit_out_before_people():
    first, *later = history(8, 4, matching="partners")
    assert later == [first] * 3
    assert all("s2" not in chain(*groups) for groups in history(5, 10, programs={"s2"}))


def test_too_few_strangers_are_refused_before_anyone_plays():
    design = DilemmaDesign(room=GroupRules(matching="strangers"))
    with pytest.raises(InputError, match="20 subjects can meet as strangers in 19 matches"):
        spare_and_stand_ins(design, 21)
    assert spare_and_stand_ins(design, 22) == (0, 0)


def test_lengths_are_geometric():
    class Seat:
        def common_random(self, *key):
            return Stream("1", *key)

    drawn = Counter(min(length(Seat(), DilemmaDesign(), n), 10) for n in range(1, 5001))
    expected = [5000 * 0.8 ** (k - 1) * (0.2 if k < 10 else 1) for k in range(1, 11)]
    assert chisquare([drawn[k] for k in range(1, 11)], expected).pvalue > 0.001


@pytest.mark.parametrize(
    ("odd", "statuses", "players"),
    [
        ("send-home", {"complete": 4, "sent-home": 1}, 4),
        ("sit-out", {"complete": 5}, 5),
        ("stand-in", {"complete": 5}, 6),
    ],
)
def test_each_policy_for_an_odd_head_count(cli, odd, statuses, players):
    Path("d.toml").write_text(f'supergames = 5\n[room]\nodd = "{odd}"')
    cli("simulate", "dilemma", "--subjects", 5, "--seed", 1, "--design", "d.toml", "--out", "s", "--no-analysis")
    paid, choices = rows("s/payments.csv"), rows("s/choices.csv")
    assert Counter(row["status"] for row in paid) == statuses
    assert all(row["total"] == "10.00" for row in paid if row["status"] == "sent-home")
    supergames = Counter(subject for subject, _ in {(row["subject"], row["supergame"]) for row in choices})
    assert list(supergames.values()) == [4 if odd == "sit-out" else 5] * players
    assert {row["subject"] for row in choices if row["source"] == "stand-in"} == (
        {"program-1"} if players == 6 else set()
    )
    cli("verify", "s")


def test_rows_mirror_each_other_lengths_are_common_and_five_supergames_are_paid(cli):
    cli("simulate", "dilemma", "--subjects", 6, "--seed", 2, "--out", "s", "--no-analysis")
    choices = {(r["subject"], r["supergame"], r["round"]): r for r in rows("s/choices.csv")}
    points = Counter()
    for (subject, supergame, round_), row in choices.items():
        theirs = choices[row["partner"], supergame, round_]
        assert (theirs["partner"], theirs["choice"]) == (subject, row["other_choice"])
        assert row["points"] == {"cc": "90", "cd": "0", "dc": "180", "dd": "60"}[row["choice"] + row["other_choice"]]
        points[subject, int(supergame)] += int(row["points"])
    assert set(Counter(key[1:] for key in choices).values()) == {6}
    for payment in rows("s/payments.csv"):
        left = list(range(1, 21))
        picked = [left.pop(e.data["value"]) for e in events("s", "draw") if e.subject == payment["subject"]]
        assert len(picked) == 5
        assert Decimal(payment["total"]) == 10 + Decimal(sum(points[payment["subject"], n] for n in picked)) / 100


def in_round(supergame, round_, error):
    def meddle(view):
        now = view.board.history[-1] if isinstance(view, ChooseMove) else None
        if now and (now.supergame, len(now.own) + 1) == (supergame, round_):
            raise error

    return meddle


@pytest.mark.parametrize("rules", [{}, {"matching": "strangers"}, {"matching": "strangers", "fixed_roles": True}])
def test_a_pilot_plays_every_supergame_against_flagged_and_unpaid_programs_and_resumes(cli, rules):
    design = {"supergames": 9, "lengths": [2] * 9, "room": rules}
    attend("Ann", "s", task=DILEMMA, design=design, meddle=in_round(4, 2, Stopped))
    carry_on("s", task=DILEMMA)
    own = [row for row in rows("s/choices.csv") if row["subject"] == "Ann"]
    assert [(row["source"], row["other_source"]) for row in own] == [("human", "stand-in")] * 18
    assert [(row["subject"], row["status"]) for row in rows("s/payments.csv")] == [("Ann", "complete")]
    cli("verify", "s")


def test_a_leaver_is_paid_for_their_own_rounds_and_none_of_the_stand_ins(cli):
    design = {"supergames": 3, "lengths": [2, 4, 2], "room": {"leaver": "stand-in"}}
    attend("Ann", "s", task=DILEMMA, design=design, meddle=in_round(2, 3, Aborted("unwell")))
    own = [row for row in rows("s/choices.csv") if row["subject"] == "Ann"]
    assert [row["source"] for row in own] == ["human"] * 4 + ["stand-in"] * 4
    (payment,) = rows("s/payments.csv")
    assert Decimal(payment["earned"]) * 100 == sum(int(row["points"]) for row in own[:4])
    assert payment["status"] == "aborted"
    cli("verify", "s")
