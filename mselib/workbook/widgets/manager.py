"""The released import path of what is now in `mselib.widgets.manager`."""

from mselib.widgets.manager import Manager

__all__ = ["Manager"]
