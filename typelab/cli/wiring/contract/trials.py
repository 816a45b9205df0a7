"""Sessions in which the bots are made to do what people will: answer at the limits, fall silent and leave."""

import asyncio
import sys
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Literal, get_args, get_origin

from experiments.session.booking import book_bots, new_header
from experiments.session.clocks import Limit
from experiments.session.columns import Source
from experiments.session.journal import Journal
from experiments.session.mistakes import Mistake
from experiments.session.players import Aborted, Briefing, Relay, Reply
from experiments.session.record import Record
from experiments.session.runner import Runner
from experiments.session.streams import Stream
from experiments.session.task import Task
from experiments.session.texts import Texts
from experiments.session.views import Instructions, QuizQuestion, RollDice, View, Welcome, answer_type
from experiments.station.rehearsal import Gallery

# A habit is given up after this many views of a kind, since a script may rightly ask until the answer changes.
MOST_IN_A_HABIT = 60
MOST_SCREENS = 10_000  # of one subject

Habit = Literal["plays", "lowest", "highest", "either", "silent", "slow", "late", "leaves"]


@dataclass(frozen=True)
class Trial:
    """The seats take the habits in turn. A leaver answers `stays` of the task's views first.

    Time runs out on every screen of a slow seat, and on half of those of a late one.
    """

    bot: str
    heads: int
    habits: tuple[Habit, ...] = ("plays",)
    stays: int = 0
    seed: int = 1


@dataclass
class Stage:
    """What the trials of one task share."""

    task: Task[Any]
    texts: Texts
    gallery: Gallery
    beat: Callable[[], None]  # tells that the play is getting on
    warned: set[Any] = field(default_factory=set)
    unfinished: bool = False  # whether the last trial broke off
    timed: bool = False  # whether any screen so far has had a time limit
    asked: Counter[str] = field(default_factory=Counter)  # the task's views in the last trial, by subject

    def journal(self, trial: Trial) -> Journal:
        bookings = book_bots(self.task, self.texts.design.day_count(), trial.heads, trial.seed, {trial.bot: 1.0})
        header = new_header(self.task, self.texts, bookings, trial.seed, simulated=True)
        return Journal.in_memory(header.model_dump(mode="json"))

    def play(self, trial: Trial, journal: Journal) -> Record:
        """To the end, from wherever the journal stops."""
        self.asked.clear()
        self.unfinished = True
        asyncio.run(_Director(self, trial, Record(journal)).run(None))
        self.unfinished = False
        return Record(journal)


class _Director(Runner):
    def __init__(self, stage: Stage, trial: Trial, record: Record) -> None:
        super().__init__(stage.task, record, stage.warned)
        self.stage, self.trial = stage, trial
        self.briefings: dict[str, Briefing] = {}
        self.company.on_meanwhile = lambda subject, view: stage.gallery.add(view, self.briefings[subject], asks=False)

    def bot(self, name: str, source: Source = "bot") -> Relay:
        return _Actor(self, super().bot(name, source), super().bot(self.task.stand_in_bot, "timeout"), source)


class _Actor(Relay):
    def __init__(self, director: _Director, bot: Relay, understudy: Relay, source: Source) -> None:
        self._director, self._bot, self._understudy, self._source = director, bot, understudy, source
        self._met: Counter[type] = Counter()
        self.playing = bot.playing

    def brief(self, briefing: Briefing) -> None:
        self._briefing = self._director.briefings[briefing.subject] = briefing
        self._bot.brief(briefing)
        self._understudy.brief(briefing)

    def recall(self, view: View[Any], step: str) -> None:
        self._director.stage.beat()
        self._count(view)
        self._bot.recall(view, step)

    async def respond(self, view: View[Any], step: str, limit: Limit | None = None) -> Reply:
        stage, trial, subject = self._director.stage, self._director.trial, self._briefing.subject
        stage.beat()
        stage.gallery.add(view, self._briefing)
        reply = await self._bot.respond(view, step)
        if not self._count(view) or self._source != "bot":
            return reply
        stage.asked[subject] = self._met.total()
        habit = trial.habits[(int(subject) - 1) % len(trial.habits)]
        if habit == "leaves" and self._met.total() > trial.stays:
            raise Aborted("left")
        stage.timed |= limit is not None
        is_late = habit == "slow" or (habit == "late" and Stream(str(trial.seed), step).integer(0, 1) == 1)
        if limit and is_late and self._met[type(view)] <= MOST_IN_A_HABIT:
            return replace(reply, ran_out=True, gaze=None)
        if habit in ("plays", "leaves", "slow", "late") or self._met[type(view)] > MOST_IN_A_HABIT:
            return reply
        if habit == "silent":
            return await self._understudy.respond(view, step)
        tossed = habit == "either" and Stream(str(trial.seed), step).integer(0, 1) == 1
        answer = self._extreme(view, highest=tossed or habit == "highest")
        return reply if answer is None else replace(reply, answer=answer, gaze=None)

    def _count(self, view: View[Any]) -> bool:
        """Returns whether the view is the task's own."""
        if isinstance(view, Welcome | Instructions | QuizQuestion | RollDice):
            return False
        self._met[type(view)] += 1
        if self._met.total() > MOST_SCREENS:
            raise Mistake(
                f"The script has shown {MOST_SCREENS:,} screens, and goes on. End its loop. If that waits for a right "
                "answer, give the task a bot that knows it."
            )
        return True

    def _extreme(self, view: View[Any], *, highest: bool) -> object:
        """Of all that the view's type, its bot and its screen's buttons give."""
        kind = answer_type(type(view))
        offered = list(get_args(kind)) if get_origin(kind) is Literal else [False, True] if kind is bool else []
        if (own := view.any_answer(_Leaning(highest))) is not None:
            offered = [own, *offered] if not highest else [*offered, own]
        if kind in (int, float) or not offered:
            offered += self._director.stage.gallery.answers(view, self._briefing)
        offered = [answer for answer in offered if _accepts(view, answer)]
        if offered and all(isinstance(answer, int | float) for answer in offered):
            offered.sort()
        return offered[-highest] if offered else None


class _Leaning(Stream):
    """Gives the ends of every range, but not for ever, since a bot may draw until it likes the result."""

    def __init__(self, highest: bool) -> None:
        super().__init__("leaning")
        self._highest, self._left = highest, 100

    def integer(self, low: int, high: int) -> int:
        self._left -= 1
        return (high if self._highest else low) if self._left > 0 else super().integer(low, high)

    def uniform(self) -> float:
        self._left -= 1
        return abs(self._highest - sys.float_info.epsilon) if self._left > 0 else super().uniform()


def _accepts(view: View[Any], answer: object) -> bool:
    try:
        view.accept(answer)
    except ValueError:
        return False
    return True
