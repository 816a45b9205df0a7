"""A study's own file, study.toml: who may come and when, and what its receipts say.

Nothing in it is part of a design, so it can change during a study without making a treatment.
"""

import logging
import re
from pathlib import Path

from pydantic import BaseModel, Field, ValidationError

from devices.money import Amount
from devices.receipts import Letterhead
from experiments.errors import InputError, suggestion
from experiments.files import checked_path, parse_toml, read_text
from experiments.session.design import flat
from experiments.session.study import clean_id

FILE_NAME = "study.toml"


class DoorRules(BaseModel, frozen=True, extra="forbid", strict=True):
    expected: str | list[str] | None = Field(
        None, description="The only ids that may begin: a list, or a file beside this one with an id on each line"
    )
    least_gap_hours: float = Field(
        0, ge=0, le=100_000, description="Least time from the end of a subject's day to their next check-in"
    )
    turn_away_fee: Amount | None = Field(
        None, ge=0, description="For somebody who came and got no seat; by default the show-up fee"
    )


class StudyFile(BaseModel, frozen=True, extra="forbid", strict=True):
    door: DoorRules = DoorRules()
    receipts: Letterhead = Letterhead()


def read_study_file(study: Path) -> StudyFile:
    path = study / FILE_NAME
    if not path.is_file():
        if (mistaken := study / f"{FILE_NAME}.txt").is_file():
            raise InputError(f"{mistaken} is not read. Rename it to {FILE_NAME}.")
        return StudyFile()
    try:
        return StudyFile.model_validate(parse_toml(read_text(path), path))
    except ValidationError as error:
        detail = error.errors()[0]
        key, known = ".".join(map(str, detail["loc"][:2])), [name for name, _ in flat(StudyFile())]
        if detail["type"] == "extra_forbidden":
            raise InputError(f"{path}: unknown key {key!r}. {suggestion(key, known)}") from None
        problem = 'Give a file\'s name, or ids in quotes, as in ["S01", "007"]' if key == "door.expected" else ""
        raise InputError(f"{path}: {key}: {problem or detail['msg']}.") from None


def expected_ids(study: Path) -> list[str] | None:
    """None if anybody may come. It is read at each check-in, so that an id can be added while people wait."""
    listed = read_study_file(study).door.expected
    if listed is None:
        return None
    if isinstance(listed, list):
        return [_checked(each, f"{study / FILE_NAME}: door.expected") for each in listed]
    path, ids = study / checked_path(listed, "door.expected"), []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if line := line.strip().rstrip(",;").strip():
            if re.search("[,;\t]", line):
                raise InputError(f"{path}, line {number}, has several columns. Give one id on each line, and no more.")
            ids.append(_checked(re.sub(r'^"(.*)"$', r"\1", line), f"{path}, line {number}"))
    if not ids:
        raise InputError(f"{path} lists no id, so nobody could check in.")
    return ids


def _checked(subject: str, place: str) -> str:
    try:
        return clean_id(subject)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def letterhead_of(study: Path) -> Letterhead:
    """A slip in the file must not keep anybody from being paid, nor put their decisions beside a signature."""
    try:
        return read_study_file(study).receipts
    except InputError as error:
        logging.getLogger("typelab").warning("%s Until it is mended, receipts show only the sums.", error)
        return Letterhead(decisions=False)
