"""Shorthand for the groups of the generic stock's settings."""

from typing import Any

from mselib.loop.declarations import setting


def fitted(default: Any, description: str, **limits: Any) -> Any:
    """An assumption that conditioning depends on."""
    return setting(default, description, "assumed", fit=True, **limits)


def assumed(default: Any, description: str, **limits: Any) -> Any:
    """An assumption about the future."""
    return setting(default, description, "assumed", **limits)
