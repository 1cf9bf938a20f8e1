"""Shorthand for the settings of the generic and the assessed stock."""

from typing import Any

from mselib.loop.declarations import setting


def fitted(default: Any, description: str, **limits: Any) -> Any:
    """An assumption that conditioning depends on."""
    return setting(default, description, "assumed", fit=True, **limits)


def assumed(default: Any, description: str, **limits: Any) -> Any:
    """An assumption that only the projection depends on, unless it is given `fit=True`."""
    return setting(default, description, "assumed", **limits)
