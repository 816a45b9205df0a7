"""groups of four, history, punishment; types of contributor"""

from decimal import Decimal
from functools import partial

import numpy as np

from typelab import Likelihood
from typelab.tasks import Amount, AskNumber, Field, Form, GroupDesign, Model, NumberField, Pool, Row, Say, Stake, Task


class Settings(GroupDesign, frozen=True):
    rounds: int = Field(10, ge=2, description="Rounds, all in the same group")
    endowment: int = Field(20, ge=1, description="Points that each member gets in a round")
    share: Amount = Field(Decimal("0.4"), description="What every member gets for each point in the project")
    harm: int = Field(3, ge=0, description="Points that a deduction point takes from its target")
    point_value: Amount = Field(Decimal("0.05"), description="Money for one point")

    def group_size(self):
        return 4

    def match_count(self):
        return 1


class Round(Row, frozen=True):
    round: int = Field(description="The round, from 1")
    group: int = Field(description="The group's number in its session")
    contribution: int = Field(description="Points put into the project")
    others_before: float | None = Field(description="The others' mean contribution in the round before")
    assigned: int = Field(description="Deduction points given to the others")
    points: Decimal = Field(description="The round's earnings")


async def play(seat, design):
    if (match := await seat.match(1)) is None:  # once, so the groups stay together
        return
    history, before = [("Round", "You gave", "Others' average", "Deducted from you", "Your points")], None
    for number in range(1, design.rounds + 1):
        title, text = f"Round {number}", f"You have **{design.endowment}** points. How many go into the project?"
        table = history if number > 1 else None
        given = await seat.ask(AskNumber(title=title, text=text, table=table, low=0, high=design.endowment))
        timing = seat.how  # so that the row has this screen's response time
        others = seat.random("order", number).shuffled(await seat.exchange(given))  # nobody can be followed over time
        income = design.endowment - given + design.share * (given + sum(other.value for other in others))
        fields = {f"m{n}": NumberField(label=f"Member who gave {o.value}", low=0, high=5) for n, o in enumerate(others)}
        text = f"You gave **{given}**, and have **{income}** points. How many deduction points do you assign to each?"
        text += " A program has played for one or more." * any(o.source in ("stand-in", "timeout") for o in others)
        answers = await seat.ask(Form(title=title, text=text, fields=fields, check=partial(affordable, income)))
        heard = await seat.exchange({other.subject: answers[f"m{n}"] for n, other in enumerate(others)})
        assigned, received = sum(answers.values()), sum(other.value[seat.subject] for other in heard)
        points = income - assigned - design.harm * received
        row = Round(
            round=number, group=match.group, contribution=given, others_before=before, assigned=assigned, points=points
        )
        seat.record(row, timing)
        seat.stake(Stake(label=title, amount=points * design.point_value, pool=Pool(name="rounds")))
        before = sum(other.value for other in others) / len(others)
        history.append((number, given, round(before, 1), design.harm * received, points))
    await seat.ask(Say(title="Your results", text="All these rounds are paid.", table=history))


def affordable(income, answers):
    return f"You can assign at most {int(income)} in all." if sum(answers.values()) > income else None


def near_aim(most, parameters, data):
    """Each row's log-likelihood: logistic noise around an aim, cut off at the ends, and one slip in fifty."""
    aim = parameters.get("base", 0) * most + parameters.get("slope", 0) * data["others_before"].to_numpy()
    given = data["contribution"].to_numpy()
    low, high = (0.5 + np.tanh((given + half - aim) / parameters["noise"] / 2) / 2 for half in (-0.5, 0.5))
    return np.log(0.98 * (np.where(given < most, high, 1) - np.where(given > 0, low, 0)) + 0.02 / (most + 1))


def models(design):
    rows, bounds = partial(near_aim, design.endowment), {"noise": (0.2, 3), "slope": (0.5, 1.5), "base": (0.5, 1.2)}
    starts = {"free-rider": {"noise": 1}, "conditional": {"noise": 1, "slope": 1}, "altruist": {"noise": 1, "base": 1}}
    types = [Likelihood(rows, own, bounds={key: bounds[key] for key in own}, name=name) for name, own in starts.items()]
    return [Model(types, where="round>1")]


def bot(base, slope, design, own):
    """It gives a part of the endowment, and a part of what the others gave. `own` makes each bot a little different."""
    base, slope = base + 0.04 * own.normal(), slope * (1 + 0.1 * own.normal())

    def answer(view, stream):
        if isinstance(view, Form):
            return {name: int(slope > 0.5 and stream.uniform() < 0.2) for name in view.fields}
        if isinstance(view, AskNumber):
            others = view.table[-1][2] if view.table[1:] else stream.integer(0, view.high)
            return min(view.high, max(0, round(base * view.high + slope * others + 1.5 * stream.normal())))
        return None

    return answer


BOTS = {"conditional": partial(bot, 0, 1), "free-rider": partial(bot, 0.03, 0), "altruist": partial(bot, 0.85, 0)}
TASK = Task(name="NAME", design=Settings, play=play, rows=(Round,), models=models, bots=BOTS)
