"""The four papers, one module each: `taylor_norris`, `griswold`, `liu` and `singh_leonardsson`.

Their formulas use nothing of the simulator, so they are an independent check on it.
"""

from importlib import import_module
from types import ModuleType

__all__ = ["griswold", "liu", "singh_leonardsson", "taylor_norris"]


def __getattr__(name: str) -> ModuleType:
    if name in __all__:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
