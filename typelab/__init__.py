"""typelab: run subjects, pay them, and classify them into behavioural types. See docs/guide/python.md."""

import sys
from functools import partial
from importlib import import_module
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from pkgutil import iter_modules
from typing import TYPE_CHECKING, Any

__all__ = ["Analysis", "Fit", "InputError", "Likelihood", "Result", "Study", "fit", "load", "read_table", "simulate"]


def _claim(name: str) -> None:
    """Our packages have common names. Load this one from its folder, since a user's analysis.py would come first."""
    folder = Path(__file__).resolve().parent.parent / name
    theirs = sys.modules.get(name)
    if theirs and folder in (Path(place).resolve() for place in getattr(theirs, "__path__", ())):
        return
    hidden = None if theirs else find_spec(name)
    spec = spec_from_file_location(name, folder / "__init__.py")
    assert spec is not None
    assert spec.loader is not None
    sys.modules[name] = module_from_spec(spec)
    spec.loader.exec_module(sys.modules[name])
    if hidden and hidden.origin and Path(hidden.origin).resolve().parent != folder:
        sys.modules[name].__dict__["__getattr__"] = partial(_not_theirs, name, hidden.origin)
    if theirs:  # it keeps its name: once our subpackages are loaded, imports from them never look above them
        for part in iter_modules([str(folder)]):
            import_module(f"{name}.{part.name}")
        sys.modules[name] = theirs


def _not_theirs(name: str, file: str, attribute: str) -> None:
    raise AttributeError(f"{name!r} is typelab's package, and has no {attribute!r}. Import {file} before typelab.")


for _name in ("devices", "experiments", "analysis"):
    _claim(_name)

if TYPE_CHECKING:
    from analysis.core.results import Fit, Result
    from analysis.models.fitting import fit
    from analysis.models.likelihood.declared import Likelihood
    from analysis.report.skeleton import Analysis
    from analysis.study.interface import Study, load, read_table, simulate
    from experiments.errors import InputError

# Loaded on first use, so that the command line starts without NumPy.
_HOMES = {
    "Analysis": "analysis.report.skeleton",
    **dict.fromkeys(("Study", "load", "read_table", "simulate"), "analysis.study.interface"),
    **dict.fromkeys(("Fit", "Result"), "analysis.core.results"),
    "InputError": "experiments.errors",
    "Likelihood": "analysis.models.likelihood.declared",
    "fit": "analysis.models.fitting",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("typelab")
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'typelab' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
