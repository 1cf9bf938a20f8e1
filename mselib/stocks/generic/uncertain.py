from mselib.dynamics.uncertain import Grid, Lognormal, Prior, StatedPrior, Uncertain, Uniform, stated_values

__all__ = ["Grid", "Lognormal", "Prior", "StatedPrior", "Uncertain", "Uniform", "stated_values"]
