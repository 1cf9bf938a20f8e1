"""The released import path of what is now in `mselib.widgets.explorer`."""

from mselib.widgets.explorer import Explorer, explorer

__all__ = ["Explorer", "explorer"]
