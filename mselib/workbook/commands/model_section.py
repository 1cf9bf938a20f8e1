"""The settings of a generic stock as `mse init` writes them: in groups, with the ones that matter first."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import yaml

from mselib.stocks.generic.data_settings import DataSettings
from mselib.stocks.generic.life_history_settings import AGE_PRIORS, LIFE_HISTORY
from mselib.stocks.generic.settings import PRODUCTION_PRIORS, RANGES, GenericSettings, MainSettings

_HEADINGS = {DataSettings: "How the table is read"}


def in_yaml(value: object) -> str:
    """On one line."""
    text = yaml.safe_dump([value], default_flow_style=True, allow_unicode=True, sort_keys=False, width=10**6)
    return text[1:-2]


def settings_text(written: Collection[str] = ("data",)) -> str:
    """Every setting but those already `written`, at its default and with its description.

    A default that depends on the kind of model stands behind a #, so as to follow `dynamics` and `history`.
    """
    production, ages = (
        GenericSettings(data=Path(), dynamics=dynamics, history="stochastic").model_dump(mode="json")
        for dynamics in ("production", "age_structured")
    )
    groups: list[Any] = [MainSettings, *reversed(GenericSettings.__mro__)]
    lines, done = [], set(written)
    for group in groups:
        names = [name for name in getattr(group, "model_fields", ()) if name not in done]
        done.update(names)
        if names and group is not MainSettings:
            lines += [
                "",
                f"  # {_HEADINGS.get(group) or (group.__doc__ or 'More').splitlines()[0].rstrip('.')}.",
            ]
        lines += [_line(name, production[name], ages[name]) for name in names]
    return "\n".join(lines)


def _line(name: str, value: object, with_ages: object) -> str:
    comment = GenericSettings.model_fields[name].description or ""
    is_shown_only = name in {*PRODUCTION_PRIORS, *AGE_PRIORS, *LIFE_HISTORY}
    if is_shown_only:
        comment = comment.partition(" Left out")[0]
    if name in PRODUCTION_PRIORS and with_ages != value:
        comment += f" With ages: {in_yaml(with_ages)}."
    elif name in AGE_PRIORS and name not in PRODUCTION_PRIORS:
        value = with_ages
    elif name in RANGES and name != "present_depletion" and not isinstance(value, dict):
        comment += " Uncertain."
    stated = f"  {'# ' * is_shown_only}{name}: {in_yaml(value)}"
    return f"{stated:<35} # {comment.replace('Left out', 'If null')}"
