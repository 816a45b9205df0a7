"""roles, the strategy method, two treatments"""

from decimal import Decimal
from functools import partial

from typelab.tasks import Amount, AskNumber, Field, Form, GroupDesign, Model, Pool, PriceList, Row, Say, Stake, Task

ROUNDS = Pool(name="rounds", paid=1, shared="room")  # one round is drawn, the same for everybody


class Settings(GroupDesign, frozen=True):
    rounds: int = Field(8, ge=1, description="Rounds, each with a partner and a role drawn anew")
    pie: int = Field(10, ge=2, le=10, description="Points to divide")
    point_value: Amount = Field(Decimal("1.00"), description="Money for one point")

    def match_count(self):
        return self.rounds

    def treatment_names(self):  # each subject finds theirs in design.treatment, and meets only others who have it
        return ("veto", "impunity")

    def points(self, offer, accepted):
        """For the proposer and the responder. Under impunity, a rejection costs the proposer nothing."""
        return (self.pie - offer if accepted or self.treatment == "impunity" else 0), offer * accepted


class Response(Row, frozen=True):
    round: int = Field(description="The round, from 1")
    offer: int = Field(description="An offer that the proposer might make")
    accept: bool = Field(description="1 if the responder would accept it")


class Proposal(Row, frozen=True):
    table = "proposals"
    round: int = Field(description="The round, from 1")
    offer: int = Field(description="Points offered to the responder")
    accepted: bool = Field(description="1 if the responder's list accepted it")


async def play(seat, design):
    for number in range(1, design.rounds + 1):
        title, match = f"Round {number}", await seat.match(number)
        if match is None:  # this subject sits out
            seat.stake(Stake(label=title, amount=0, pool=ROUNDS))
            continue
        note = " A program takes the other's place." * match.with_program
        if match.place == 0:
            text = f"You are the **proposer**. How many of the {design.pie} points do you offer?{note}"
            offer = await seat.ask(AskNumber(title=title, text=text, low=0, high=design.pie))
            accepted = (await seat.exchange(offer))[0].value[offer]
            seat.record(Proposal(round=number, offer=offer, accepted=accepted))
        else:
            outcomes = [(design.points(n, True), design.points(n, False)) for n in range(design.pie + 1)]
            rows = [[f"You get {you}, the proposer {other}" for other, you in row] for row in outcomes]
            text = f"You are the **responder**. Decide for every offer that you might get.{note}"
            fields = {"plan": PriceList(rows=rows, options=("Accept", "Reject"))}
            plan = [each == "Accept" for each in (await seat.ask(Form(title=title, text=text, fields=fields)))["plan"]]
            for offer, accept in enumerate(plan):
                seat.record(Response(round=number, offer=offer, accept=accept))
            offer = (await seat.exchange(plan))[0].value
            accepted = plan[offer]
        own = design.points(offer, accepted)[match.place]
        seat.stake(Stake(label=title, amount=own * design.point_value, points=own, pool=ROUNDS))
        text = f"The offer was {offer}, and it was {'accepted' if accepted else 'rejected'}. Your points: **{own}**."
        await seat.ask(Say(title=title, text=text))


def bot(fair, design, own):
    least = fair * design.pie + 0.3 * own.normal()  # `own` is this subject's stream, so bots of one type differ

    def answer(view, stream):
        if isinstance(view, Form):
            return {
                "plan": ["Accept" if n > least + 0.7 * stream.normal() else "Reject" for n in range(design.pie + 1)]
            }
        offer = least + (design.treatment == "veto") + stream.normal()
        return min(view.high, max(0, round(offer))) if isinstance(view, AskNumber) else None

    return answer


TASK = Task(
    name="NAME",
    design=Settings,
    play=play,
    rows=(Response, Proposal),
    models=[Model("logit", y="accept", x=["offer"])],
    bots={"selfish": partial(bot, 0.05), "fair": partial(bot, 0.42)},
)
