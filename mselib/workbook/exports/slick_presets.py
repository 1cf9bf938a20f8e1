"""Blocks of procedures and scenarios that Slick can compare fairly.

Slick averages each procedure over whichever of the ticked scenarios it has values for. So a comparison is
fair only on a complete block, in which every procedure was run in every scenario.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

_MOST_BLOCKS = 4  # Slick has working buttons for this many presets of procedures
_MOST_WHOLE, _MOST_CHOSEN = 12, 8  # procedures: more than the first are cut down to the second


class Block(NamedTuple):
    """Labels of procedures and of scenarios, in the study's order."""

    mps: list[str]
    oms: list[str]


def complete_blocks(
    scenarios: Mapping[str, Sequence[str]], families: Mapping[str, str], main: Sequence[str], years: int
) -> list[Block]:
    """Up to four small, complete blocks, each with other scenarios.

    Args:
        scenarios: For each MP, the scenarios that it was run in.
        families: For each MP, the procedure that it is a variant of.
        main: The scenarios of the first block. At least one MP was run in all of them.
        years: How many are projected. Slick's Timeseries labels each MP in a year of its own.

    Returns:
        The block of `main`, and then each time the block that adds the most runs.
    """

    def block(oms: Sequence[str]) -> Block:
        mps = [mp for mp, run_in in scenarios.items() if set(oms) <= set(run_in)]
        return Block(mps if len(mps) <= min(years, _MOST_WHOLE) else _varied(mps, families, years), list(oms))

    chosen = [block(main)]
    patterns = dict.fromkeys(tuple(oms) for oms in scenarios.values() if set(oms) != set(main))
    # A block of one MP compares nothing, unless there is no other.
    others = [each for each in map(block, patterns) if len(each.mps) >= min(2, len(scenarios))]
    while others and len(chosen) < _MOST_BLOCKS:
        shown = {run for each in chosen for run in product(*each)}
        gains = [len(set(product(*each)) - shown) for each in others]
        if not max(gains):
            break
        chosen.append(others.pop(gains.index(max(gains))))
    return chosen


def _varied(mps: Sequence[str], families: Mapping[str, str], years: int) -> list[str]:
    """The first variant of each procedure, then the second of each, for as many as there is room."""
    seen: Counter[str] = Counter()
    ranks = {}
    for mp in mps:
        ranks[mp] = seen[families[mp]]
        seen[families[mp]] += 1
    kept = sorted(mps, key=ranks.__getitem__)[: min(years, _MOST_CHOSEN)]
    return [mp for mp in mps if mp in kept]
