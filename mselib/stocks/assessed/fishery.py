"""How an assessed stock is fished in the projection: who takes the TAC, when, and what is outside it."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr

from mselib.errors import MseError, nearest
from mselib.loop.arrays import Array
from mselib.stocks.assessed import stored
from mselib.stocks.assessed.dynamics import Orders, Rates
from mselib.stocks.assessed.equilibrium import MOST_HARVEST, YieldCurve
from mselib.stocks.assessed.recruitment import Curves
from mselib.stocks.assessed.settings import AssessedSettings


class Gear(NamedTuple):
    """The rates under one least size, and the share of each class of length that may then be landed."""

    rates: Rates
    is_legal: Array


class Fishery:
    """Arrays are by (season, fleet), over all fleets. `managed` are those that a TAC or an effort limits."""

    def __init__(self, settings: AssessedSettings, fit: xr.Dataset) -> None:
        self.settings, self.fit, self.names = settings, fit, [str(name) for name in fit["fleet"].values]
        self.counts_landings = settings.tac_counts == "landings"
        life = stored.life_of(fit)
        self.life = replace(life, rates=self._counting(life.rates))
        self.past_catch = fit["past_landings" if self.counts_landings else "past_dead"].values
        self._recent_f = fit["past_f"].values[-settings.recent_years :].mean(axis=0)
        stated, lands = (
            self._by_fleet("bycatch_f"),
            self.life.rates.counted.sum(axis=(0, 2)) > 1e-6 * life.rates.killed_weight.sum(axis=(0, 2)),
        )
        is_bycatch = fit["is_bycatch"].values
        self.is_managed = ~is_bycatch & lands & np.isnan(stated)
        self.managed = np.flatnonzero(self.is_managed)
        if not len(self.managed):
            raise MseError(
                "No fleet is left for the TAC: all are bycatch, or land nothing that tac_counts counts."
            )
        usual = np.where(is_bycatch, fit["mix"].values, self._recent_f)
        self.fixed = np.where(np.isnan(stated), usual, stated * self._seasons) * ~self.is_managed

    @cached_property
    def shares(self) -> Array:
        """Each managed fleet's share of the TAC."""
        if self.settings.tac_shares is None:
            shares = self._recent_catch.sum(axis=0) * self.is_managed
            shares = shares if shares.any() else 1.0 * self.is_managed
        else:
            shares = np.nan_to_num(self._by_fleet("tac_shares"))
            if (outside := (shares > 0) & ~self.is_managed).any():
                raise MseError(
                    f"model.tac_shares: {self.names[outside.argmax()]} is bycatch, so it takes no TAC."
                )
        return shares[self.managed] / shares.sum()

    @cached_property
    def catch_seasons(self) -> Array:
        """How each fleet's TAC is spread over the seasons."""
        return _spread(self._recent_catch, self._seasons)

    @cached_property
    def usual_f(self) -> Array:
        """The f at an effort of 100%: the recent total, shared out as at the reference points."""
        totals = self.fit["past_f"].values[:, :, self.managed].sum(axis=(1, 2))
        recent = self._recent_f[:, self.managed].sum() or next(
            (total for total in totals[::-1] if total), 0.0
        )
        return self.yield_curve.mix * recent / self.yield_curve.mix.sum()

    @cached_property
    def yield_curve(self) -> YieldCurve:
        """With the assessment's mix of fleets, or else the one that gives the study's `tac_shares`."""
        mix, max_f = self.fit["mix"].values * self.is_managed, self.settings.max_f
        shares = np.zeros(len(self.names))
        shares[self.managed] = self.shares
        if mix.any() and self.settings.tac_shares is None:
            return YieldCurve(self.life, mix / mix.sum(), self.fixed, max_f)
        curves = stored.curves_of(self.fit)
        typical, mix = curves.take(np.argsort(curves.s0)[[len(curves.s0) // 2]]), self._seasons * shares
        for _ in range(3):
            curve = YieldCurve(self.life, mix / mix.sum(), self.fixed, max_f)
            f = max(curve.best(typical).level[0], curve.levels[1]) * curve.mix
            spawners = self.life.per_recruit((f + self.fixed)[None]).spawners[0]
            mix = self.life.fishing_that_gives(shares, spawners, f, self.fixed, self.counts_landings)
        return YieldCurve(self.life, mix / mix.sum(), self.fixed, max_f)

    def points(
        self, curves: Curves, recruitment_scale: Array | float = 1, mortality_scale: float = 1
    ) -> dict[str, Array]:
        """MSY is the greatest dead catch, and `msy` is what the TAC counts of it. `level` scales the mix."""
        curve = self.yield_curve
        if mortality_scale != 1:
            curve = replace(curve, life=replace(self.life, mortality_scale=mortality_scale))
        best = curve.best(curves, recruitment_scale)
        if f_msy := self.fit.attrs.get("eqsim_f_msy"):
            # A hockey stick's own best F is on the brink of collapse. So an ICES stock has EqSim's, which
            # moves with its own in a new regime, unless it would cost that curve half its yield.
            level = np.minimum(
                f_msy * best.level / np.maximum(self.yield_curve.best(curves).level, 1e-300), curve.levels[-1]
            )
            is_borne = curve.at(level, curves, recruitment_scale).dead > best.dead / 2
            best = curve.at(np.where(is_borne, level, best.level), curves, recruitment_scale)
        return {
            "b0": curves.settled(
                np.full(len(curves.kind), curve.life.unfished_per_recruit) * recruitment_scale
            ),
            "b_msy": best.biomass,
            "msy": best.landed if self.counts_landings else best.dead,
            "f_msy": best.fishing,
            "level": best.level,
        }

    def orders(
        self, amounts: Array, is_catch: Array, mortality_scale: Array, recruitment_scale: Array
    ) -> Orders:
        """From each managed fleet's catch, or else its effort in percent: (replicate, fleet)."""
        shape = len(amounts), *self.fixed.shape
        amount, by_catch = np.broadcast_to(self.fixed, shape).copy(), np.zeros(shape, bool)
        by_catch[:, :, self.managed] = is_catch[:, None]
        each = self.catch_seasons[:, self.managed]
        if not is_catch.all():
            each = np.where(is_catch[:, None], each, self.usual_f[:, self.managed] / 100)
        amount[:, :, self.managed] = amounts[:, None] * each
        return Orders(
            amount,
            by_catch,
            self._most_f,
            MOST_HARVEST,
            np.array(mortality_scale),
            np.array(recruitment_scale),
        )

    def orders_at(self, level: Array, mortality_scale: Array, recruitment_scale: Array) -> Orders:
        """At a level of the yield curve."""
        f = level[:, None, None] * self.yield_curve.mix + self.fixed
        return Orders(
            f,
            np.zeros(f.shape, bool),
            self._most_f,
            MOST_HARVEST,
            np.array(mortality_scale),
            np.array(recruitment_scale),
        )

    def gear(self, least_size: float) -> Gear:
        """The managed fleets release what they would have landed below `least_size`, and some of it dies."""
        rates = self.life.rates
        if not least_size > 0:
            return Gear(rates, np.ones(self.fit.sizes.get("length", 0)))
        edges, survival = self.fit["length"].values, 1 - self.settings.release_mortality
        too_small = np.clip((least_size - edges) / edges[1], 0, 1)
        numbers, weight = (
            landed * np.minimum(too_small @ self.fit[shares].values, 1) * self.is_managed[:, None]
            for landed, shares in (
                (rates.landed, "numbers_at_length"),
                (rates.landed_weight, "weight_at_length"),
            )
        )
        rates = rates._replace(
            landed=rates.landed - numbers,
            landed_weight=rates.landed_weight - weight,
            killed=rates.killed - survival * numbers,
            killed_weight=rates.killed_weight - survival * weight,
        )
        return Gear(self._counting(rates), 1 - too_small)

    def _counting(self, rates: Rates) -> Rates:
        return rates._replace(counted=rates.landed_weight if self.counts_landings else rates.killed_weight)

    @cached_property
    def _recent_catch(self) -> Array:
        """Of the last years in which there was any."""
        fished = self.past_catch[self.past_catch[:, :, self.managed].any(axis=(1, 2))]
        return fished[-self.settings.recent_years :].sum(axis=0)

    @cached_property
    def _seasons(self) -> Array:
        """How each fleet's f is spread over the seasons."""
        durations = self.fit["duration"].values[:, None] * np.ones(len(self.names))
        return _spread(
            self.fit["mix"].values,
            _spread(self.fit["past_f"].values.sum(axis=0), durations / durations.sum(axis=0)),
        )

    @cached_property
    def _most_f(self) -> Array:
        share = np.maximum(self.catch_seasons, self.fit["duration"].values[:, None])
        return self.settings.max_f * share / np.maximum(self.life.rates.killed.max(axis=2), 1e-9)

    def _by_fleet(self, setting: str) -> Array:
        """NaN for the fleets that it does not name."""
        stated = getattr(self.settings, setting)
        if strangers := [name for name in stated if name not in self.names]:
            raise MseError(
                f'model.{setting}: "{strangers[0]}" is not a fleet. {nearest(strangers[0], self.names)}'
            )
        return np.array([stated.get(name, np.nan) for name in self.names])


def _spread(amounts: Array, otherwise: Array) -> Array:
    """Each fleet's shares by season."""
    totals = amounts.sum(axis=0)
    return np.where(totals > 0, amounts / np.where(totals > 0, totals, 1), otherwise)
