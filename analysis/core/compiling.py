"""How inner loops are compiled. They release the GIL, and are kept in Numba's cache."""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from numba import njit

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def decorators(*fastmath: str, allocates: bool = True) -> tuple[Decorator, Decorator]:
    """One for the functions that Python calls, and one for those that only these call, which compile sooner.

    Python crashes if it calls one of the second kind. Functions that never allocate an array count no references.
    """
    options = {"error_model": "numpy", "fastmath": set(fastmath), "no_cfunc_wrapper": True, "_nrt": allocates}

    def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
        # The cache would miss a change to another file that the function calls into. But it goes by this name.
        function.__qualname__ += f"_{_digest(Path(inspect.getfile(function)).parent)}"
        return njit(cache=True, nogil=True, **options)(function)

    return compiled, njit(no_cpython_wrapper=True, **options)


@cache
def _digest(folder: Path) -> str:
    sources = (file.read_bytes() for place in (folder, Path(__file__).parent) for file in sorted(place.glob("*.py")))
    kernels = b"".join(text for text in sources if b"@compiled" in text or b"@inner" in text)
    return hashlib.sha256(kernels).hexdigest()[:8]
