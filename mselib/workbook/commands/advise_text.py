"""The advice in words."""

import textwrap
from typing import Any

from mselib.loop.step_table import readable

_WIDTH = 100


def amount_of(advice: dict[str, Any]) -> str:
    """The advice in a few words: the TAC, and whatever else it sets."""

    def worded(control: dict[str, Any]) -> str:
        kind = next(name for name in ("effort", "harvest_rate", "tac") if name in control)
        unit = {"tac": f" {advice['unit']}", "effort": "% of the recent level", "harvest_rate": ""}[kind]
        return f"{'TAC' if kind == 'tac' else kind.replace('_', ' ')} {readable(control[kind])}{unit}"

    fleets = [f"{fleet}: {worded(control)}" for fleet, control in advice["by_fleet"].items()]
    measures = [f"{name.replace('_', ' ')} {readable(value)}" for name, value in advice["measures"].items()]
    return "; ".join([worded(advice), *fleets, *measures])


def described(found: dict[str, Any]) -> str:
    """What `advice_for` found, for the console."""

    def filled(text: str, indent: str = "") -> str:
        return textwrap.fill(
            text, _WIDTH, initial_indent=indent, subsequent_indent=indent, break_long_words=False
        )

    lines = [f"Advice for {found['year']}: {found['study']}", *map(filled, found["read"])]
    if count := sum(bool(one["reasons"]) for one in found["advice"]):
        which = (
            f"{count} of {len(found['advice'])} procedures" if len(found["advice"]) > 1 else "this procedure"
        )
        lines += ["", f"EXCEPTIONAL CIRCUMSTANCES hold for {which}. Review them before the advice is used."]
    for one in found["advice"]:
        lines += ["", filled(f"{one['procedure']}: {amount_of(one)} ({one['note']})")]
        lines += [f"    {line}" for line in one["working"]]
        lines += [filled(f"EXCEPTIONAL CIRCUMSTANCES: {reason}", "    ") for reason in one["reasons"]]
        lines += [filled(f"Warning: {text}", "    ") for text in one["warnings"]]
        if one["exceptional_circumstances"] is False:
            lines.append("    Every new index value lies within the simulated 95% range.")
    if not any(one["checks"] for one in found["advice"]):
        lines += ["", "No new index value was checked against simulations."]
    lines += [f"\n{filled(f'Warning: {text}')}" for text in found["warnings"]]
    lines += [f"\n{filled(f'A doubt about the tests: {text}')}" for text in found["doubts"]]
    return "\n".join(
        lines + [f"\nThe advice sheet: {' and '.join(found.get('sheet', []))}"] * ("sheet" in found)
    )
