"""Several fields on one screen. docs/guide/forms.md describes them for authors."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from experiments.errors import suggestion
from experiments.session.exhibits import Exhibit
from experiments.session.fields import AnyField, FormField
from experiments.session.mistakes import Mistake
from experiments.session.streams import Stream
from experiments.session.views import View

Answers = dict[str, Any]

MOST_FIELDS = 100
# A bot's search for answers that pass the check.
PLAIN_TRIES, SWEEPS, WIDEST_SWEEP = 30, 60, 2001


class Form(Exhibit, View[Answers], frozen=True):
    """Gives a dict with the answer to each field, or None for one that was not required and was left empty.

    `check` takes such a dict, and returns a message if the subject has to change it. It stays with the script, and so
    may use what the subject must not know.
    """

    text: str = ""
    fields: dict[str, AnyField] = Field(min_length=1, max_length=MOST_FIELDS)
    check: Callable[[Answers], str | None] | None = Field(None, exclude=True)
    values: Answers = Field(default_factory=dict)  # with which the fields start
    problem: str = ""  # what `check` said of them

    @field_validator("fields", mode="before")
    @classmethod
    def _are_fields(cls, fields: Any) -> Any:
        given = fields.values() if isinstance(fields, Mapping) else [None]
        if not all(isinstance(field, FormField) or (isinstance(field, dict) and "kind" in field) for field in given):
            raise ValueError('fields takes a dict, as in {"gift": NumberField(label="Your gift", low=0, high=10)}')
        return fields

    @model_validator(mode="after")
    def _starts_with_answers(self) -> Self:
        self.values.update(self._typed(self.values))
        return self

    def accept(self, answer: object) -> Answers:
        if not isinstance(answer, Mapping):
            raise ValueError(f"{answer!r:.40} is no dict of answers")
        answers = dict.fromkeys(self.fields) | self._typed(answer)
        if empty := [name for name, field in self.fields.items() if field.required and answers[name] is None]:
            raise ValueError(f"{empty[0]!r} is required")
        return answers

    def any_answer(self, stream: Stream) -> Answers:
        return completed(self, {}, stream)

    def _typed(self, values: Mapping[Any, Any]) -> Answers:
        typed = {}
        for name, value in values.items():
            if name not in self.fields:
                raise ValueError(f"there is no field {name!r:.40}. {suggestion(str(name), self.fields).rstrip('.')}")
            try:
                typed[name] = None if value is None else self.fields[name].accept(value)
            except ValueError as error:
                raise ValueError(f"in the field {name!r}, {error}") from None
        return typed


def objection(form: Form, answers: Answers) -> str:
    """What the form's check says against these answers, if anything."""
    said = form.check(dict(answers)) if form.check else None
    if said is not None and not isinstance(said, str):
        raise Mistake(
            f"A form's check must return a message for the subject, or None if all is well, and not {said!r:.40}. "
            'Write: check=lambda answers: "That is too much." if ... else None'
        )
    return said or ""


def completed(form: Form, given: Mapping[str, Any], stream: Stream) -> Answers:
    """A bot's answers, with random ones for the fields that it has no opinion on. They pass the check if any do."""
    free = {name: field for name, field in form.fields.items() if name not in given}
    try:
        fixed = form._typed(given)
    except ValueError:
        return dict(given)  # for the seat to refuse
    for drawn in _candidates(free, stream):
        answers = fixed | drawn
        if not free or not objection(form, answers):
            break
    return answers


def _candidates(fields: Mapping[str, FormField], stream: Stream) -> Iterator[Answers]:
    """Chance seldom meets an exact total. So one field then runs through its values, while the others get lower."""
    for _ in range(PLAIN_TRIES):
        yield {name: field.any_answer(stream) for name, field in fields.items()}
    for sweep in range(SWEEPS):
        reach = 1 if sweep % 2 else 0.5 ** (sweep // 4)
        places = {name: _round_places(field) for name, field in fields.items()}
        drawn = {n: fields[n].nth(each[stream.integer(0, int(reach * (len(each) - 1)))]) for n, each in places.items()}
        name = list(fields)[stream.integer(0, len(fields) - 1)]
        start = stream.integer(0, len(places[name]) - 1)
        for place in (*places[name][start:], *places[name][:start]):
            yield drawn | {name: fields[name].nth(place)}


def _round_places(field: FormField) -> range:
    """All of a field's answers, or if they are too many, every tenth or hundredth."""
    stride = 1
    while field.size() > stride * WIDEST_SWEEP:
        stride *= 10
    return range(0, field.size(), stride)
