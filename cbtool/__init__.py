"""Capital budgeting under uncertainty: from an Excel workbook to a proven, verified purchase plan."""

from typing import TYPE_CHECKING, Any

from cbtool.model.messages import InvalidInput
from cbtool.version import VERSION

if TYPE_CHECKING:
    from cbtool.api import read, run, solve, verify

__version__ = VERSION
__all__ = ["InvalidInput", "read", "run", "solve", "verify"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `cbtool --help` does not wait for NumPy.
    if name in __all__:
        from importlib import import_module

        return getattr(import_module("cbtool.api"), name)
    raise AttributeError(f"module 'cbtool' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
