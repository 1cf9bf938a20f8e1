"""The released import path of what is now in `mselib.estimators.production`."""

from mselib.estimators.production import FitBounds, ProductionFit, fit_production

__all__ = ["FitBounds", "ProductionFit", "fit_production"]
