"""Why a control of the explorer changes nothing."""

import numpy as np

from mselib.loop.limits import is_unlimited
from mselib.loop.schedule import ON_CHANGE
from mselib.widgets.what_if import WhatIf

_BOUNDS = ("min_tac", "max_tac")
_LIMITS = [f"schedule.{name}" for name in (*ON_CHANGE, *_BOUNDS)]


def foreseen(now: WhatIf) -> dict[str, str]:
    """The reason for each control that can have no effect, wherever it is moved to."""
    reasons = {f"model.{name}": "it plays no part in this model" for name in now.model.settings.unused()}
    if not now.schedule.cuts:
        reasons["schedule.cut_year"] = "there is no cut"
    if None not in (now.schedule.max_increase_percent, now.schedule.max_decrease_percent):
        reasons["schedule.max_change_percent"] = "the limits on a rise and on a fall replace it"
    tac = now.results["tac"]
    if now.results.sizes["decision_year"] and tac.sel(year=now.results["decision_year"].values).count() == 0:
        names = ["max_change", *_BOUNDS, *(["cut", "cut_year"] if tac.count() == 0 else [])]
        reasons |= {f"schedule.{name}": _sets_no_tac(now) for name in names}
    if is_unlimited(now.procedure):
        reasons |= dict.fromkeys(_LIMITS, f"{now.name} is a yardstick or a control, which no limit holds")
    return {name: reason for name, reason in reasons.items() if name in now.values}


def explained(now: WhatIf, name: str) -> str:
    """The reason for one that was moved, and left the results as they are without that move."""
    if reason := foreseen(now).get(name):
        return reason
    if name == "model.catch_over_tac" and np.isnan(now.results["tac"].values).all():
        return _sets_no_tac(now)
    if name in _LIMITS:
        return "the limit binds at no decision, or else in just the same way"
    return {
        "schedule.then_every": f"{now.name} gives the same advice however often it is asked",
        "model.observation_sd_scale": f"the advice of {now.name} does not depend on these errors",
    }.get(name, "every replicate's biomass and catch are as they were with its first value")


def _sets_no_tac(now: WhatIf) -> str:
    return f"{now.name} sets an effort or a harvest rate, and no TAC"
