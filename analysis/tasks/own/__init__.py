"""The analysis of a lab's own task: a description that needs only the journal, and the models that it declares."""

import re

from experiments.tasks import own_folder


def names_models(code: bytes) -> bool:
    return bool(re.search(rb"\bmodels\s*=", code))


def declares_models(task: str) -> bool:
    """Of a lab's own task. Without any, its analysis has no reason to run its code."""
    folder = own_folder(task)
    return folder is not None and names_models((folder / "task.py").read_bytes())
