"""Management strategy evaluation for fisheries: operating models, procedures and one closed loop."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mselib.version import __version__

if TYPE_CHECKING:
    from mselib.errors import MseError as MseError
    from mselib.estimators.length_spr import fit_length_spr as fit_length_spr
    from mselib.estimators.production import FitBounds as FitBounds
    from mselib.estimators.production import fit_production as fit_production
    from mselib.estimators.state_space import StateSpacePriors as StateSpacePriors
    from mselib.estimators.state_space import fit_state_space as fit_state_space
    from mselib.loop.advice import Advice as Advice
    from mselib.loop.declarations import Term as Term
    from mselib.loop.declarations import rule as rule
    from mselib.loop.declarations import setting as setting
    from mselib.loop.engine import Step as Step
    from mselib.loop.engine import steps as steps
    from mselib.loop.frontier import Search as Search
    from mselib.loop.model import Model as Model
    from mselib.loop.model import Variable as Variable
    from mselib.loop.model_check import check_model as check_model
    from mselib.loop.observations import Observations as Observations
    from mselib.loop.observations import Series as Series
    from mselib.loop.schedule import Schedule as Schedule
    from mselib.loop.search import search as search
    from mselib.loop.selection import select as select
    from mselib.loop.simulation import simulate as simulate
    from mselib.loop.statistics import Statistic as Statistic
    from mselib.loop.statistics import with_history as with_history
    from mselib.loop.tuning import Tuning as Tuning
    from mselib.loop.tuning import tune as tune
    from mselib.procedures.pieces import log_slope as log_slope
    from mselib.procedures.pieces import ramp as ramp
    from mselib.stocks.stock import Settings as Settings
    from mselib.stocks.stock import Stock as Stock
    from mselib.widgets.explorer import explorer as explorer
    from mselib.widgets.stepper import stepper as stepper
    from mselib.workbook.book import Workbook as Workbook
    from mselib.workbook.real_advice import advise as advise
    from mselib.workbook.reporting.report import Report as Report
    from mselib.workbook.storage.results import open_results as open_results
    from mselib.workbook.studies.loading import load_model as load_model
    from mselib.workbook.studies.loading import load_study as load_study
    from mselib.workbook.studies.study import Study as Study

# Each name is imported when first used, so that `mse --help` need not load NumPy.
_HOMES = {
    "Advice": "loop.advice",
    "FitBounds": "estimators.production",
    "Model": "loop.model",
    "MseError": "errors",
    "Observations": "loop.observations",
    "Report": "workbook.reporting.report",
    "Schedule": "loop.schedule",
    "Search": "loop.frontier",
    "Series": "loop.observations",
    "Settings": "stocks.stock",
    "StateSpacePriors": "estimators.state_space",
    "Statistic": "loop.statistics",
    "Step": "loop.engine",
    "Stock": "stocks.stock",
    "Study": "workbook.studies.study",
    "Term": "loop.declarations",
    "Tuning": "loop.tuning",
    "Variable": "loop.model",
    "Workbook": "workbook.book",
    "advise": "workbook.real_advice",
    "check_model": "loop.model_check",
    "explorer": "widgets.explorer",
    "fit_length_spr": "estimators.length_spr",
    "fit_production": "estimators.production",
    "fit_state_space": "estimators.state_space",
    "load_model": "workbook.studies.loading",
    "load_study": "workbook.studies.loading",
    "log_slope": "procedures.pieces",
    "open_results": "workbook.storage.results",
    "ramp": "procedures.pieces",
    "rule": "loop.declarations",
    "search": "loop.search",
    "select": "loop.selection",
    "setting": "loop.declarations",
    "simulate": "loop.simulation",
    "stepper": "widgets.stepper",
    "steps": "loop.engine",
    "tune": "loop.tuning",
    "with_history": "loop.statistics",
}
__all__ = ["__version__", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mselib' has no attribute {name!r}")
    return getattr(import_module(f"mselib.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
