"""Functions of parameters as a user writes them, such as alpha=behind/own. They are parsed, and never run as code."""

import ast
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from analysis.core.mixture.joint import split_type
from experiments.errors import InputError, suggestion

Key = tuple[int | None, str]  # a type, or None for the whole fit, and a quantity's name

MAX_LENGTH = 500
# All take complex numbers, by which their derivatives are found.
FUNCTIONS: dict[str, Callable[[Any], Any]] = {
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "abs": lambda x: x * np.sign(x.real),
    "logistic": lambda x: 1 / (1 + np.exp(-x)),
    "normal_cdf": ndtr,
}
OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


@dataclass(frozen=True)
class Expression:
    text: str
    tree: ast.expr
    uses: Mapping[str, Key]  # by the tree's variables. Without a type, a parameter is that of each type in turn.

    @property
    def in_each_type(self) -> bool:
        return any(which is None for which, _ in self.uses.values())

    def value(self, known: Mapping[Key, Any], k: int | None) -> Any:
        """None if the type lacks one of the parameters."""
        keys = {word: (k if which is None else which, name) for word, (which, name) in self.uses.items()}
        if not all(key in known for key in keys.values()):
            return None
        with np.errstate(all="ignore"):
            return _evaluate(self.tree, {word: known[key] for word, key in keys.items()})


def parse(text: str, names: Sequence[str], types: Sequence[str]) -> Expression:
    """Parameters are found by their whole names first, since those may be `a:b`, `log(x)` or `lambda`."""
    uses: dict[str, Key] = {}

    def variable(match: re.Match[str]) -> str:
        name, which = split_type(match[0], names, types)
        uses[word := f"_{len(uses)}_"] = which, name
        return word

    if len(text) > MAX_LENGTH:
        raise InputError(f"A function of parameters may have at most {MAX_LENGTH} characters.")
    spelt = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    of_type = "|".join([r"[1-9]\d*", *map(re.escape, types)])
    source = re.sub(rf"(?<![\w.])(?:{spelt})(?![\w.(])(?:\s*\[(?:{of_type})\])?", variable, text)
    try:
        tree = ast.parse(source.strip().replace("^", "**").replace("−", "-"), mode="eval").body
        with np.errstate(all="ignore"):
            _evaluate(tree, dict.fromkeys(uses, np.float64(1)))
    except KeyError as error:
        unknown = error.args[0]
        raise InputError(f"{text!r} names no coefficient {unknown!r}. {suggestion(unknown, names)}") from None
    except (SyntaxError, ValueError, OverflowError):
        raise InputError(
            f"{text!r} is no function of parameters. Write it with numbers, + - * / ^, {', '.join(FUNCTIONS)}, and"
            f" these names, each with or without a type as in [1]: {', '.join(names)}."
        ) from None
    return Expression(text, tree, uses)


def parse_named(texts: Sequence[str], names: Sequence[str], types: Sequence[str]) -> dict[str, Expression]:
    """Each is NAME=EXPRESSION, or an expression that is its own name. It may use those before it."""
    found: dict[str, Expression] = {}
    for text in texts:
        name, _, body = (part.strip() for part in text.rpartition("="))
        expression = parse(body, [*names, *found], types)
        if not expression.uses:
            raise InputError(f"--derived {text!r} uses no parameter.")
        if (name or body) in (*names, *found):
            raise InputError(f"--derived {text!r} needs a name of its own, as in NAME={body}.")
        found[name or body] = expression
    return found


def _evaluate(node: ast.expr, values: Mapping[str, Any]) -> Any:
    match node:
        case ast.Name(id=word):
            return values[word]
        case ast.Constant(value=int() | float() as number):
            return np.float64(number)
        case ast.BinOp(left, op, right) if type(op) in OPERATORS:
            return OPERATORS[type(op)](_evaluate(left, values), _evaluate(right, values))
        case ast.UnaryOp(op, operand) if type(op) in OPERATORS:
            return OPERATORS[type(op)](_evaluate(operand, values))
        case ast.Call(ast.Name(id=word), [argument], []) if word in FUNCTIONS:
            return FUNCTIONS[word](_evaluate(argument, values))
    raise ValueError
