"""Finds slips by reading a script, before anybody is seated, and even on a line that no bot reaches."""

import ast
from collections.abc import Iterator, Mapping

from devices.keywords import Checked, no_keyword, unknown_to

WAITS = ("ask", "match", "exchange", "everyone")


def slips_in(source: bytes, names: Mapping[str, object]) -> list[tuple[int, str]]:
    """The line and the message of each that is certain. The rest are caught as they happen."""
    tree = ast.parse(source)
    return sorted({*_unknown_keywords(tree, names), *_missing_awaits(tree)})


def _unknown_keywords(tree: ast.AST, names: Mapping[str, object]) -> Iterator[tuple[int, str]]:
    for call in ast.walk(tree):
        kind = names.get(call.func.id) if isinstance(call, ast.Call) and isinstance(call.func, ast.Name) else None
        if isinstance(call, ast.Call) and isinstance(kind, type) and issubclass(kind, Checked) and _is_plain(kind):
            for wrong in unknown_to(kind, [keyword.arg for keyword in call.keywords if keyword.arg]):
                yield call.lineno, no_keyword(kind.__name__, wrong, list(kind.model_fields))


def _is_plain(kind: type[Checked]) -> bool:
    """Whether no code of its own could take a keyword before its fields do."""
    early = [each for each in kind.__pydantic_decorators__.model_validators.values() if each.info.mode != "after"]
    return len(early) == 1 and not kind.__pydantic_custom_init__


def _missing_awaits(tree: ast.AST) -> Iterator[tuple[int, str]]:
    functions = [node for node in ast.walk(tree) if isinstance(node, ast.AsyncFunctionDef)]
    ordinary = {node.name for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)}
    waiting = {function.name for function in functions if _is_coroutine(function)} - ordinary
    names = {*waiting, *(f"self.{name}" for name in waiting), *(f"seat.{name}" for name in WAITS)}
    for function in functions:
        awaited = {
            inner.id
            for node in ast.walk(function)
            if isinstance(node, ast.Await | ast.Return)
            for inner in ast.walk(node)
            if isinstance(inner, ast.Name)
        }
        for parent in ast.walk(function):
            for call in ast.iter_child_nodes(parent):
                if isinstance(call, ast.Call) and ast.unparse(call.func) in names and _drops(parent, awaited):
                    yield call.lineno, lacks_await(ast.unparse(call.func))


def lacks_await(name: str) -> str:
    return f"{name}(...) lacks its `await`, so it does nothing. Write: await {name}(...)"


def _is_coroutine(function: ast.AsyncFunctionDef) -> bool:
    return not function.decorator_list and not any(isinstance(node, ast.Yield) for node in ast.walk(function))


def _drops(parent: ast.AST, awaited: set[str]) -> bool:
    if isinstance(parent, ast.Assign):
        return all(isinstance(target, ast.Name) and target.id not in awaited for target in parent.targets)
    uses = ast.Compare | ast.BinOp | ast.UnaryOp | ast.If | ast.While | ast.Subscript | ast.FormattedValue | ast.For
    return isinstance(parent, ast.Expr | uses)
