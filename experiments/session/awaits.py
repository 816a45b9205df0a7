"""Finds a missing `await` by reading a script, even on a line that no bot reaches."""

import ast
from collections.abc import Iterator

WAITS = ("ask", "match", "exchange", "everyone")


def without_await(source: bytes) -> Iterator[tuple[int, str]]:
    """The line and the name of each call that is certainly never awaited. The seat catches the rest as they happen."""
    tree = ast.parse(source)
    functions = [node for node in ast.walk(tree) if isinstance(node, ast.AsyncFunctionDef)]
    ordinary = {node.name for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)}
    waiting = {function.name for function in functions} - ordinary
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
                    yield call.lineno, ast.unparse(call.func)


def _drops(parent: ast.AST, awaited: set[str]) -> bool:
    if isinstance(parent, ast.Assign):
        return all(isinstance(target, ast.Name) and target.id not in awaited for target in parent.targets)
    uses = ast.Compare | ast.BinOp | ast.UnaryOp | ast.If | ast.While | ast.Subscript | ast.FormattedValue | ast.For
    return isinstance(parent, ast.Expr | uses)
