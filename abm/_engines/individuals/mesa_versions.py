"""Where a version of Mesa expects something else of a model than ours is."""

import inspect
import sys
import traceback
from functools import wraps
from typing import Any

import mesa

HAS_SIGNALS = "agents" in getattr(mesa.Model, "observables", ())  # Mesa 3.5 has, and 3.3 has not


def share_observe(model: Any) -> None:
    """Mesa 3.5 subscribes to signals through `observe(name, signal, handler)`, which a subclass's own would hide."""
    own = model.observe
    if not inspect.isfunction(own) or hasattr(own, "__wrapped__") or len(inspect.signature(own).parameters) != 1:
        return

    @wraps(own)
    def observe(self: Any, *arguments: Any, **keywords: Any) -> Any:
        return self._subscribe_to_signal(*arguments, **keywords) if arguments or keywords else own(self)

    model.observe = observe


def name_the_keywords(model: Any) -> None:
    """SolaraViz in Mesa 3.3 takes `**keywords` for a missing parameter, unless it is called `kwargs`."""
    if not inspect.isfunction(constructor := vars(model).get("__init__")):
        return
    signature = inspect.signature(constructor)
    if "kwargs" not in signature.parameters:
        renamed = [p.replace(name="kwargs") if p.kind == p.VAR_KEYWORD else p for p in signature.parameters.values()]
        constructor.__signature__ = signature.replace(parameters=renamed)  # type: ignore[attr-defined]


def asked_by_solara_viz() -> bool:
    """For a property. Under Mesa 3.5, SolaraViz refuses a model whose `scenario` is not of Mesa's own kind."""
    return sys._getframe(2).f_globals.get("__name__") == "mesa.visualization.solara_viz"  # noqa: SLF001 - documented


def in_a_batch_run() -> bool:
    """Only the callers can tell, since a batch may give each of its runs a process of its own."""
    return any(frame.f_globals.get("__name__") == "mesa.batchrunner" for frame, _ in traceback.walk_stack(None))
