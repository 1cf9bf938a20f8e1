from mselib.dynamics.equilibrium import AtAge, Equilibrium, logistic
from mselib.dynamics.recruitment import beverton_holt

__all__ = ["AtAge", "Equilibrium", "beverton_holt", "logistic"]
