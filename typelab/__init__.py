"""typelab: run subjects, pay them, and classify them into behavioural types. See docs/guide/python.md."""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

__all__ = ["Analysis", "Fit", "InputError", "Likelihood", "Result", "Study", "fit", "load", "read_table", "simulate"]


def _check_packages() -> None:
    """Our packages have common names, so a user's own analysis.py can take the place of one."""
    home = Path(__file__).resolve().parent.parent
    for name in ("analysis", "devices", "experiments", "instructions"):
        spec = find_spec(name)
        if spec and spec.origin and Path(spec.origin).resolve().parent != home / name:
            raise ImportError(f"{spec.origin} hides typelab's own '{name}' package; please rename it.")


_check_packages()

if TYPE_CHECKING:
    from analysis.catalogue import fit
    from analysis.mixture.likelihood import Likelihood
    from analysis.pooling import Analysis
    from analysis.results import Fit, Result
    from experiments.errors import InputError
    from typelab._api import Study, load, read_table, simulate

# Loaded on first use, so that the command line starts without NumPy.
_HOMES = {
    "Analysis": "analysis.pooling",
    **dict.fromkeys(("Study", "load", "read_table", "simulate"), "typelab._api"),
    "Fit": "analysis.results",
    "InputError": "experiments.errors",
    "Likelihood": "analysis.mixture.likelihood",
    "Result": "analysis.results",
    "fit": "analysis.catalogue",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("typelab")
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'typelab' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
