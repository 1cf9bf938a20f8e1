"""The released import path of what is now in `mselib.widgets.stepper`."""

from mselib.widgets.stepper import Stepper, stepper

__all__ = ["Stepper", "stepper"]
