"""Keeps names out of research data."""

import re
import secrets
from collections.abc import Iterable


def may_be_names(ids: Iterable[str]) -> bool:
    """An id is taken to be a code if it has a digit, and neither a space nor an @."""
    return any(not re.search(r"\d", own := each.rpartition("/")[2]) or re.search(r"[\s@]", own) for each in ids)


def pseudonyms(ids: Iterable[str]) -> dict[str, str]:
    """In random order, which gives away neither the alphabet nor who came first."""
    spellings = list(ids)
    people = list({each.casefold() for each in spellings})
    secrets.SystemRandom().shuffle(people)
    codes = {person: f"s{number:0{max(3, len(str(len(people))))}}" for number, person in enumerate(people, 1)}
    return {each: codes[each.casefold()] for each in spellings}
