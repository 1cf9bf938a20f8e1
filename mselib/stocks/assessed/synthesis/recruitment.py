"""The recruitment curve of a Stock Synthesis report, its regimes, and the deviations from it."""

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from mselib.errors import MseError
from mselib.readers.stock_synthesis.data import Report
from mselib.stocks.assessed.equilibrium import Life
from mselib.stocks.assessed.imported import MOST_CORRELATION, WARN, Recruitment, lag_one_correlation
from mselib.stocks.assessed.recruitment import CONSTANT, NAMES, RICKER, RICKER_POWER, SURVIVAL, Curves
from mselib.stocks.assessed.synthesis.arrays import VARIES

OFFSET = 0.1  # Stock Synthesis adds this to the spawners, in its years but not in its equilibria


class SynthesisCurve:
    """`life` is that of the assessment's reference points."""

    def __init__(self, report: Report, life: Life) -> None:
        self.report, self.past = (
            report,
            report.recruitment.loc[report.years.start : report.years[-1]].sort_index(),
        )
        own = {label: value for label, value in report.parameters.items() if label.startswith("SR_")}
        self._base = {label: value for label, value in own.items() if not VARIES.search(label)}
        self._changes = {label: value for label, value in own.items() if VARIES.search(label)}
        values = [*self._base.values(), np.nan, np.nan, np.nan]
        steepness, shape = values[1], values[2] if report.curve in (SURVIVAL, RICKER_POWER) else 1
        least = 0 if report.curve in (RICKER, SURVIVAL) else 0.2
        if (
            report.curve != CONSTANT and not (least < steepness < 100 and 0 < shape < 100)
        ) or not report.virgin_biomass > 0:
            raise MseError(
                f"{report.file}: the {NAMES[report.curve]} curve has no usable steepness or virgin biomass."
            )
        self.virgin = Curves.of(
            report.curve, report.virgin_recruits, report.virgin_biomass, np.nan_to_num(steepness), shape
        )
        self._per_recruit = life.unfished_per_recruit
        if not self._per_recruit > 0:
            raise MseError(f"{report.file}: no recruit ever spawns, by the biology of its reference points.")
        self.expected = self.virgin.recruits(self.past["spawnbio"].to_numpy() + OFFSET)

    @property
    def has_regimes(self) -> bool:
        """Whether a parameter of the curve changes with time, and takes the history off the virgin curve."""
        may_vary = self._changes or self._base.get("SR_envlink", 0) or self._base.get("SR_regime", 0)
        return bool(may_vary and np.abs(self.past["with_regime"] / self.expected - 1).max() > WARN)

    @property
    def regimes(self) -> dict[str, Curves]:
        """The curves that the report gives enough for."""
        regimes = {"virgin": self._with_r0(self.report.virgin_recruits)}
        if not self._has_one_steepness:
            return regimes
        return regimes | {"benchmark": self.benchmark, "latest": self._with_r0(self._latest_r0)}

    @property
    def benchmark(self) -> Curves:
        """The curve of the assessment's reference points."""
        if self.report.curve_uses_virgin_biology and not self.has_regimes:
            return self.virgin
        return self._with_r0(self.report.derived.get("recr_unfished", self.report.virgin_recruits))

    def recruitment(self, regime: str | None) -> Recruitment:
        if self.has_regimes and regime not in self.regimes:
            choices = ", ".join(f"{name} (R0 {curve.r0[0]:,.6g})" for name, curve in self.regimes.items())
            why = (
                ""
                if self._has_one_steepness
                else " The report lacks the later steepness, so there is no other."
            )
            raise MseError(
                f"{self.report.file}: recruitment changes regime during this assessment. Choose "
                "the regime to "
                f"project, with model.regime: {choices}.{why}"
            )
        curves = self.regimes[str(regime)] if self.has_regimes else self.benchmark
        # The printed deviations carry a ramp of bias adjustment, so they are worked out afresh.
        deviations = np.log(
            self.past["pred_recr"] / (self.past["with_regime"] if self.has_regimes else self.expected)
        )
        main = deviations.where(self.past["is_main"])
        correlation = self._base.get("SR_autocorr", 0) or max(lag_one_correlation(main), 0)
        past = pd.DataFrame(
            {"spawners": self.past["spawnbio"], "recruits": self.past["pred_recr"], "deviation": main}
        )
        sd = np.clip(self._base.get("SR_sigmaR", np.nan_to_num(main.std())), 0, 3)
        last = deviations.iloc[-1] + sd**2 / 2 * (abs(deviations.iloc[-1]) > WARN)
        numbers = sd, np.clip(correlation, -MOST_CORRELATION, MOST_CORRELATION), last
        return Recruitment(curves, *(np.array([float(value)]) for value in numbers), past)  # type: ignore[call-arg]

    def _with_r0(self, r0: float) -> Curves:
        return self.virgin._replace(r0=np.array([r0]), s0=np.array([r0 * self._per_recruit]))

    @property
    def _has_one_steepness(self) -> bool:
        shapes = list(self._base)[1 : 2 + (self.report.curve in (SURVIVAL, RICKER_POWER))]
        return not any(
            value != (self._base[base] if "repl" in label else 0)
            for label, value in self._changes.items()
            for base in shapes
            if label.startswith(base) and not label.endswith(("_se", "_autocorr"))
        )

    @property
    def _latest_r0(self) -> float:
        """The R0 whose curve gives the last year's expected recruitment, times its shift of regime."""
        last, r0, s0 = self.past.iloc[-1], self.report.virgin_recruits, self.report.virgin_biomass

        def miss(log: float) -> float:
            curve = self.virgin._replace(r0=np.exp([log]) * r0, s0=np.exp([log]) * s0)
            return float(curve.recruits(last["spawnbio"] + OFFSET)[0] - last["exp_recr"])

        log = (
            brentq(miss, -10, 10)
            if miss(-10) * miss(10) < 0
            else np.log(last["exp_recr"] / self.expected[-1])
        )
        return float(r0 * np.exp(log) * last["with_regime"] / last["exp_recr"])
