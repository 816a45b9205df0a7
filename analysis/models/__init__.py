"""Every model by name. One line here gives a model its command, its reference table and the contract tests."""

from importlib import import_module

from analysis.core.options import Model

_FOLDERS = (
    "decision_rules",
    "learning",
    "gaze_beliefs",
    "machines",
    "sfem",
    "level_k",
    "outlier_learning",
    "binary",
    "tobit",
)
MODELS: dict[str, Model] = {m.name: m for folder in _FOLDERS for m in import_module(f"{__name__}.{folder}").MODELS}
