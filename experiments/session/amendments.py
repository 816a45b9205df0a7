"""What was decided about a session's subjects afterwards: mended ids, exclusions and withdrawals."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Self

from experiments.session.journal import Event

KINDS = ("renamed", "excluded", "included", "withdrawn")
ID_COLUMNS = ("subject", "partner")


@dataclass(frozen=True)
class Amendments:
    """All by the id under which a subject played. The journal keeps that one, since their draws are keyed by it."""

    names: dict[str, str] = field(default_factory=dict)
    excluded: dict[str, str] = field(default_factory=dict)  # with the reason
    withdrawn: dict[str, Event] = field(default_factory=dict)

    @classmethod
    def of(cls, events: Iterable[Event]) -> Self:
        found = cls()
        for event in events:
            match event.kind:
                case "renamed":
                    found.names[event.subject] = event.data["to"]
                case "excluded":
                    found.excluded[event.subject] = event.data["reason"]
                case "included":
                    found.excluded.pop(event.subject, None)
                case "withdrawn":
                    found.withdrawn[event.subject] = event
        return found

    @property
    def erased(self) -> set[str]:
        """With the stand-ins that played with nobody else."""
        return {*self.withdrawn, *(program for event in self.withdrawn.values() for program in event.data["programs"])}

    def name(self, subject: str) -> str:
        """The id that tables, pages and commands use."""
        return self.names.get(subject, subject)

    def named(self, row: dict[str, Any]) -> dict[str, Any]:
        return row | {key: self.name(row[key]) for key in ID_COLUMNS if key in row} if self.names else row
