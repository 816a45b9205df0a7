"""Every model by name. A folder here that declares a Model has a command, a reference table and the contract tests."""

from importlib import import_module
from pkgutil import iter_modules

from analysis.core.options import Model

_folders = [import_module(f"{__name__}.{found.name}") for found in iter_modules(__path__) if found.ispkg]
_declared = [value for folder in _folders for value in vars(folder).values() if isinstance(value, Model)]
MODELS = {model.name: model for model in sorted(_declared, key=lambda model: model.name) if model.name}
