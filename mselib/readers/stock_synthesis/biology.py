"""A report's mortality, movement, weights and lengths."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from mselib.errors import MseError
from mselib.loop.arrays import Array
from mselib.readers.stock_synthesis.by_year import Axes, blank
from mselib.readers.stock_synthesis.data import BENCHMARK, Lengths
from mselib.readers.stock_synthesis.sections import RERUN, Sections, Table, number


def mortality_of(sections: Sections, axes: Axes) -> Array:
    """M by (row, season, area, morph, age)."""
    title = "Natural_Mortality"
    table = sections.needed(sections.data(title, "bio_pattern", "seas"), title)
    shape = axes.rows, axes.seasons, axes.areas, axes.morphs, axes.ages
    if "yr" in table:
        mortality = axes.carried(_by_morph(table, axes, "yr", "seas", "area"), zeros_are_gaps=True)
    else:
        mortality = blank(sections.file, *shape)
        mortality[:] = _by_morph(table, axes, "seas")[:, None]
        mortality[: len(axes.years)] *= _change_by_year(sections, axes)[:, None, None]
        mortality[len(axes.years) :] = mortality[len(axes.years) - 1]
        for ending, rows in (("_endyr", slice(len(axes.years) - 1, None)), ("_Bmark", BENCHMARK)):
            if later := sections.data(title + ending, "bio_pattern", "seas"):
                values = _by_morph(later, axes, "seas")[:, None]
                mortality[rows] = np.where(values > 0, values, mortality[rows])
    # A morph that never lives in an area may have no row for it.
    mortality = np.where(np.isnan(mortality), np.fmax.reduce(mortality, axis=2, keepdims=True), mortality)
    if not np.all((mortality >= 0) & (mortality < 100)):
        raise MseError(
            f"{sections.file}: {title} lacks a usable M for some years, seasons or morphs. {RERUN}"
        )
    return mortality


def _by_morph(table: Table, axes: Axes, *names: str) -> Array:
    """Platoons share the row of their growth pattern, sex and settlement."""
    timing, of_morph = (
        ("settlement", axes.settlement) if "settlement" in table else ("birthseas", axes.birth_season)
    )
    kinds = np.stack([table.whole(name) - 1 for name in ("bio_pattern", "sex", timing)], axis=1)
    values, morphs = axes.at_age(table), []
    for kind in zip(axes.pattern, axes.sex, of_morph, strict=True):
        own = (kinds == kind).all(axis=1)
        morphs.append(axes.spread(table.where(own), names, values[own]))
    return np.stack(morphs, axis=-2)


def _change_by_year(sections: Sections, axes: Axes) -> Array:
    """M over the first year's, by (year, morph, age), from an older report's run with no fishing."""
    change = np.ones((len(axes.years), axes.morphs, axes.ages))
    table = sections.data("Z_AT_AGE_Annual_1", "bio_pattern", "sex", "yr")
    if not table or axes.ages < 4:
        return change
    # Age 0 is wrong where recruits settle late, and the last two ages hold the plus group.
    usable = table.block(table.place("0"), axes.ages - 2)[
        :, np.clip(np.arange(axes.ages), int(axes.seasons > 1), axes.ages - 3)
    ]
    patterns, sexes = table.whole("bio_pattern") - 1, table.whole("sex") - 1
    for morph in range(axes.morphs):
        own = (patterns == axes.pattern[morph]) & (sexes == axes.sex[morph])
        total = axes.spread(table.where(own), ["yr"], usable[own])[: len(axes.years)]
        is_usable = (total > 0) & (total[0] > 0)
        ratio = pd.DataFrame(np.where(is_usable, total, np.nan) / np.where(total[0] > 0, total[0], 1))
        change[:, morph] = ratio.ffill().fillna(1).to_numpy()
    # With several settlements, that table's average moves a little even when M does not.
    return change if np.abs(change - 1).max() > 1e-4 and _varies(sections) else np.ones_like(change)


def _varies(sections: Sections) -> bool:
    return bool(re.search(r"(?i)natm\S*_(blk|env|dev|trend)", sections.text("PARAMETERS", 100_000)))


def movement_of(sections: Sections, axes: Axes) -> Array:
    """The share that moves, by (season, morph, from, to, age)."""
    movement = blank(sections.file, axes.seasons, axes.morphs, axes.areas, axes.areas, axes.ages)
    movement[:] = 0
    if (
        axes.areas > 1
        and sections.is_on.get("movement") is False
        and "moveparm" in sections.text("PARAMETERS", 100_000).lower()
    ):
        raise MseError(f"{sections.file} was written with MOVEMENT switched off. {RERUN}")
    if axes.areas > 1 and (table := sections.data("MOVEMENT", "seas", "source_area")):
        columns = [table.whole(name, 1, axes.areas) - 1 for name in ("source_area", "dest_area")]
        shares = table.sound(axes.at_age(table))
        for season, pattern, source, to, share in zip(
            axes.places(table, "seas")[0], table.whole("gp") - 1, *columns, shares, strict=True
        ):
            if source != to:
                movement[season, axes.pattern == pattern, source, to] = np.minimum(share, 1)
    for area in range(axes.areas):
        movement[:, :, area, area] = np.maximum(1 - movement[:, :, area].sum(axis=2), 0)
    return movement


def settlement_of(sections: Sections, axes: Axes) -> Array:
    """Each (area, morph)'s share of recruits in the benchmark, over that in the first year."""
    change, columns = np.ones((axes.areas, axes.morphs)), ("settle_timing#", "g_pattern", "area")
    first, later = (sections.data(f"RECRUITMENT_DIST{ending}", *columns) for ending in ("", "_Bmark"))
    if first and later and len(first) == len(later):
        was, now = (np.array([number(row[-1]) for row in table.rows]) for table in (first, later))
        for timing, pattern, area, old, new in zip(
            *(first.whole(name) - 1 for name in columns), was, now, strict=True
        ):
            if 0 < old <= 1 and 0 < new <= 1 and area < axes.areas:
                change[area, (axes.settlement == timing) & (axes.pattern == pattern)] = new / old
    return change


def stock_weight_of(sections: Sections, axes: Axes, numbers: Array) -> Array | None:
    """Weight at the start of the year, by (row, morph, age), from whichever table is there."""
    if table := sections.data("MEAN_BODY_WT(Begin)", "morph", "yr", "seas"):
        weight = axes.spread(table, ["yr", "seas", "morph"], axes.at_age(table))[:, 0]
    elif table := sections.data("BIOMASS_AT_AGE", "morph", "beg/mid"):
        table = table.where(table.words("beg/mid") == "B")
        biomass = axes.spread(table, ["yr", "seas", "area", "morph"], axes.at_age(table))
        fish = np.nansum(numbers[:, 0], axis=1)
        weight = np.nansum(biomass[:, 0], axis=1) / np.where(fish > 1e-100, fish, np.inf)
    else:
        return None
    weight = axes.carried(weight, zeros_are_gaps=True)
    return None if np.isnan(weight).any() else weight


def lengths_of(sections: Sections, axes: Axes, subseasons: int) -> Lengths | None:
    """None unless every table that is needed is there."""
    bins = sections.data("BIOLOGY", "bin")
    at_age = sections.data("Biology_at_age", "seas", "morph", "len_mid", "sd_mid")
    selection = sections.table("LEN_SELEX", "factor", "fleet", "label")
    if not (bins and at_age and selection):
        return None
    edges, weight = _bins(bins, axes)
    if len(at_age) % axes.ages:
        raise at_age.error(len(at_age) - 1, "some ages are missing")
    blocks = at_age.where(np.arange(len(at_age)) % axes.ages == 0)

    def in_last_year(*columns: str) -> Array:
        values = (at_age.numbers(name).reshape(-1, axes.ages) for name in columns)
        return np.stack([axes.spread(blocks, ["seas", "morph"], each) for each in values], axis=1)

    def curve(factor: str) -> Array:
        rows = selection.where(np.char.lower(selection.words("factor")) == factor)
        values = rows.block(rows.place("label") + 1, len(edges))
        return axes.carried(axes.spread(rows, ["yr", "fleet", "sex"], values))

    last_mean, last_sd = in_last_year("len_beg", "len_mid"), in_last_year("sd_beg", "sd_mid")
    selected = curve("lsel")
    if not (np.all(last_mean[:, 1] > 0) and np.all(last_sd[:, 1] > 0)) or np.isnan(selected).any():
        return None
    kept, dead = (np.where(np.isnan(values), selected, values) for values in (curve("keep"), curve("dead")))
    mean = _mean_lengths(sections, axes, subseasons, last_mean)
    key, key_mean = _keys(sections, axes, subseasons, len(edges))
    return Lengths(edges, weight, mean, last_mean, last_sd, key, key_mean, selected, kept, dead)


def _bins(table: Table, axes: Axes) -> tuple[Array, Array]:
    """Lower edges, and weight by (morph, bin). The columns' names change, but their places do not."""
    first = table.place("bin")
    patterns = table.whole("gp") - 1 if "gp" in table else np.zeros(len(table), int)
    values = table.sound(table.block(first, 7 if axes.sexes > 1 else 4))
    edges = values[patterns == patterns[0], 1]
    own = [patterns == (pattern if pattern in patterns else patterns[0]) for pattern in axes.pattern]
    if len(edges) < 2 or np.any(np.diff(edges) <= 0) or any(rows.sum() != len(edges) for rows in own):
        raise table.error(0, "the length bins are not in order, or differ between growth patterns")
    return edges, np.array([values[rows, 3 + 3 * sex] for rows, sex in zip(own, axes.sex, strict=True)])


def _mean_lengths(sections: Sections, axes: Axes, subseasons: int, last: Array) -> Array:
    mean = blank(sections.file, axes.rows, axes.seasons, subseasons, axes.morphs, axes.ages)
    if table := sections.data("MEAN_SIZE_TIMESERIES", "morph", "yr", "seas"):
        times = table.whole("subseas") - 1 if "subseas" in table else table.whole("beg/mid", 0)
        for time in range(subseasons):
            rows = table.where(times == time)
            mean[:, :, time] = axes.spread(rows, ["yr", "seas", "morph"], axes.at_age(rows))
    share = (np.arange(subseasons) / (subseasons // 2))[:, None, None]
    mean = axes.carried(mean, zeros_are_gaps=True)
    return np.where(mean > 0, mean, last[:, :1] + share * (last[:, 1:] - last[:, :1]))


def _keys(sections: Sections, axes: Axes, subseasons: int, bins: int) -> tuple[Array, Array]:
    key = blank(sections.file, axes.seasons, subseasons, axes.morphs, bins, axes.ages)
    mean = key[:, :, :, 0].copy()
    is_midseason = "midseason" in sections.text("AGE_LENGTH_KEY", 1)
    for heading, table in _blocks(sections, "AGE_LENGTH_KEY", "Seas:"):
        at = {name.lower(): number(value) for name, value in zip(heading[::2], heading[1::2], strict=False)}
        time = subseasons // 2 if is_midseason else at.get("sub_seas:", subseasons // 2 + 1) - 1
        morph = np.flatnonzero(axes.morph_numbers == at.get("morph:"))
        shares = table.where([row[0][0].isdigit() for row in table.rows])
        means = table.where([row[0] == "mean" for row in table.rows])
        if (
            len(morph)
            and at.get("seas:", 0) - 1 in range(axes.seasons)
            and time in range(subseasons)
            and means
        ):
            if len(shares) != bins:
                raise table.error(0, f"the key has {len(shares)} lengths, and BIOLOGY has {bins}")
            place = int(at["seas:"]) - 1, int(time), morph[0]
            key[place], mean[place] = (
                shares.sound(shares.block(1, axes.ages))[::-1],
                means.block(1, axes.ages)[0],
            )
    return key, mean


def ageing_of(sections: Sections, axes: Axes) -> dict[int, pd.DataFrame]:
    """For each key, the chance of being read as each age (rows), by true age (columns)."""
    keys = {}
    for place, (_, table) in enumerate(_blocks(sections, "AGE_AGE_KEY", "KEY:")):
        rows = table.where([row[0][0].isdigit() and len(row) == axes.ages + 1 for row in table.rows])
        values = rows.block(0, axes.ages + 1)
        keys[place + 1] = pd.DataFrame(values[:, 1:], values[:, 0]).groupby(level=0).first()
    return keys


def _blocks(sections: Sections, title: str, opening: str) -> Iterator[tuple[list[str], Table]]:
    """Each line of a section that starts with `opening`, and the rows under it."""
    blocks: list[tuple[list[str], Table]] = []
    for place, words in sections.words(title):
        if words[:1] == [opening]:
            blocks.append((words, Table(sections.file, title, [], [], [])))
        elif words and blocks:
            blocks[-1][1].rows.append(words)
            blocks[-1][1].lines.append(place + 1)
    return iter(blocks)
