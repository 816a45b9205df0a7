"""Bots that differ as people do."""

import numpy as np
import pytest
from helpers import SHORT, rows

import typelab
from experiments.session.design import Design
from experiments.session.streams import Stream
from experiments.session.variety import OUTSIDER, Traits, with_outsiders
from experiments.tasks import TASKS


def test_traits_spread_around_the_type_and_are_absent_without_a_stream():
    people = [Traits(Stream("seed", n)) for n in range(2000)]
    logs = np.log([each.scaled(2.0, 0.5) for each in people])
    assert (logs.mean(), logs.std()) == pytest.approx((np.log(2), 0.5), abs=0.03)
    assert np.median([each.chance(0.2, 1.0) for each in people]) == pytest.approx(0.2, abs=0.015)
    moments = Stream("moments")
    assert np.mean([each.lapses(moments) for each in people * 5]) == pytest.approx(0.05 / 3, abs=0.005)
    plain = Traits(None)
    assert (plain.scaled(2.0, 0.5), plain.chance(0.2, 1.0), plain.lapses(None)) == (2.0, 0.2, False)


def test_one_bot_in_twenty_is_an_outsider_unless_the_population_says_otherwise():
    varied, bots = Design(varied_bots=True), ["a", OUTSIDER]
    assert with_outsiders({"a": 19}, bots, varied) == pytest.approx({"a": 19, OUTSIDER: 1})
    assert with_outsiders({"a": 1, OUTSIDER: 1}, bots, varied) == {"a": 1, OUTSIDER: 1}
    assert with_outsiders({"a": 19}, bots, Design()) == with_outsiders({"a": 19}, ["a"], varied) == {"a": 19}


@pytest.mark.parametrize("name", TASKS)
def test_varied_bots_depend_on_the_seed_alone_and_can_be_verified(cli, name):
    design = SHORT[name] | {"varied_bots": True}
    for out in ("first", "second"):
        typelab.simulate(name, 4, seed=2, design=design, out=out)
    assert rows("first/choices.csv") == rows("second/choices.csv")
    cli("verify", "first")


def test_players_of_one_strategy_slip_at_rates_of_their_own():
    def spread(**design):
        """Of the numbers of slips, against that of a binomial."""
        design |= {"supergames": 4, "lengths": [40] * 4}
        choices = typelab.simulate("dilemma", 12, design=design, population={"alld": 1, OUTSIDER: 0}).choices
        slips = (choices["choice"] == "c").groupby(choices["subject"]).sum()
        return slips.var() / slips.mean()

    assert spread() < 2 < spread(varied_bots=True)
