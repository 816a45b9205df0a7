"""Running totals for the monitor, kept in memory so that watching a room never reads its journal."""

from collections import Counter, defaultdict
from decimal import Decimal
from typing import Any

from devices.stakes import Pool
from experiments.session.journal import Journal
from experiments.session.record import stake_in

COUNTERS = ("period", "supergame", "block", "run", "game", "round", "trial")


class Tally:
    def __init__(self, journal: Journal) -> None:
        self.choices: list[tuple[str, dict[str, Any]]] = []  # each with its task, in a session of several
        self.decisions: Counter[str] = Counter()
        self.progress: dict[str, str] = {}  # of the last decision
        self.quiz_attempts: Counter[str] = Counter()
        self.quiz_errors: Counter[str] = Counter()
        self.timeouts: Counter[str] = Counter()
        self.ended: dict[str, str] = {}
        self.changes: Counter[str] = Counter()  # of what a subject is finally paid
        self._values: dict[str, dict[Pool, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
        self._stakes: Counter[tuple[str, Pool]] = Counter()
        self._last_label: dict[str, str] = {}
        for event in journal.events("row", "stake", "answered", "finished", "aborted"):
            self._count(event.kind, event.data, event.subject)
        journal.on_append = self._count

    def expected(self, subject: str) -> Decimal:
        """What the stakes so far would pay, on average over the payment draws."""
        total = Decimal(0)
        for pool, value in self._values[subject].items():
            stakes = self._stakes[subject, pool]
            total += value * min(pool.paid or stakes, stakes) / stakes
        return total

    def _count(self, kind: str, data: dict[str, Any], subject: str) -> None:
        if kind == "row" and data["table"].rpartition("-")[2] == "choices":
            self.choices.append((data["table"].rpartition("-")[0], data["values"]))
            self.decisions[subject] += 1
            values = data["values"]
            stage = ", ".join(f"{name} {values[name]}" for name in COUNTERS if name in values)
            self.progress[subject] = f"practice {stage}" if values.get("practice") else stage
        elif kind == "row" and data["table"].rpartition("-")[2] == "quiz":
            self.quiz_attempts[subject] += 1
            self.quiz_errors[subject] += not data["values"]["correct"]
        elif kind == "answered":
            self.timeouts[subject] += data["how"]["source"] == "timeout"
        elif kind == "stake" and subject not in self.ended:
            stake = stake_in(data)
            self._values[subject][stake.pool] += stake.expected
            self._stakes[subject, stake.pool] += not (data.get("adds") and self._last_label.get(subject) == stake.label)
            self._last_label[subject] = stake.label
        elif kind in ("finished", "aborted"):
            self.ended[subject] = "finished" if kind == "finished" else "sent home" if data.get("spare") else "left"
        elif kind in ("adjustment", "draw"):
            self.changes[subject] += 1
