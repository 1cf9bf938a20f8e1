"""A made-up assessment, simulated in plain loops at length and written out as Stock Synthesis would.

It shares no code with mselib, and it fishes at stated Fs where mselib has to solve for catches.
`python -m tests.assessed.made_up` writes the example that `mse init --assessment example` uses.
"""

import gzip
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.stats import norm

EDGES = np.arange(8.0, 88, 4)
MIDDLES = EDGES + 2
WEIGHT = 1e-5 * MIDDLES**3
FLEETS = ("Trawl", "Line", "Shrimp", "Survey")  # the third is bycatch
R0, SIGMA, SURVEY_Q, BYCATCH_F = 20_000.0, 0.5, 0.002, 0.1
SECTIONS = ("DEFINITIONS", "TIME_SERIES", "LEN_SELEX", "AGE_SELEX", "NUMBERS_AT_AGE", "Natural_Mortality")


def logistic(x, half, spread):
    return 1 / (1 + np.exp(-np.log(19) * (x - half) / spread))


def row(*values):
    flat = [each for value in values for each in (value if np.ndim(value) else [value])]
    return " ".join(each if isinstance(each, str) else f"{each:.6g}" for each in flat)


@dataclass(frozen=True)
class MadeUp:
    years: range = range(2017, 2025)
    ages: int = 7
    sexes: int = 2
    durations: tuple = (1.0,)
    areas: int = 1
    is_pope: bool = False
    spawning_time: float = 0.0
    entry_age: int = 0
    curve: int = 3
    steepness: float = 0.7
    has_bycatch: bool = False
    retains_by_age: bool = False
    line_counts_fish: bool = False
    female_share: float = 1.0
    late_m: float = 1.0  # multiplies M in the second half of the years
    has_old_tables: bool = False  # M as before 3.30.22

    def but(self, **changes):
        return replace(self, **changes)

    # Biology and gear

    def mortality(self, year, sex):
        scale = self.late_m if year >= self.years[len(self.years) // 2] else 1
        return scale * (0.28 + 0.04 * sex + 0.3 * np.exp(-np.arange(self.ages)))

    def length(self, sex, time):
        return (74 - 10 * sex) * (1 - np.exp(-0.28 * (np.arange(self.ages) + time + 0.7)))

    def time(self, season, subseason):
        return sum(self.durations[:season]) + subseason * self.durations[season] / 2

    @cached_property
    def keys(self):
        """By (season, subseason, sex): (length, age)."""
        keys = {}
        for season, subseason, sex in np.ndindex(len(self.durations), 2, self.sexes):
            mean = self.length(sex, self.time(season, subseason))
            below = norm.cdf(EDGES[1:, None], mean, 0.1 * mean)
            keys[season, subseason, sex] = np.diff(below, axis=0, prepend=0, append=1)
        return keys

    @cached_property
    def fecundity(self):
        return (WEIGHT * logistic(MIDDLES, 44, 10)) @ self.keys[0, 0, 0] * (np.arange(self.ages) > 0)

    def at_length(self, fleet):
        """Selected, kept and dead."""
        selected = [
            logistic(MIDDLES, 36, 12),
            logistic(MIDDLES, 52, 12),
            logistic(-MIDDLES, -26, 8),
            logistic(MIDDLES, 24, 10),
        ][fleet]
        retained = [logistic(MIDDLES, 34, 6), 1, 0, 1][fleet]
        return (
            selected,
            selected * retained,
            selected * (retained + (1 - retained) * (0.6 if fleet == 0 else 1)),
        )

    def retention(self, fleet):
        return (
            logistic(np.arange(self.ages), 2.5, 2)
            if self.retains_by_age and fleet == 1
            else np.ones(self.ages)
        )

    @cached_property
    def gear(self):
        """By (season, fleet, sex): selected, dead and landed, each in weight and then in numbers, by age."""
        gear = {}
        for season, fleet, sex in np.ndindex(len(self.durations), len(FLEETS), self.sexes):
            (selected, kept, dead), by_age = self.at_length(fleet), self.retention(fleet)
            parts = (selected, 1), (dead, by_age + (1 - by_age) * 0.5), (kept, by_age)
            gear[season, fleet, sex] = np.array(
                [
                    (curve * unit) @ self.keys[season, 1, sex] * share
                    for unit in (WEIGHT, 1)
                    for curve, share in parts
                ]
            )
        return gear

    def area_of(self, fleet):
        return self.areas - 1 if fleet == 1 else 0

    def moving(self, source):
        """To the other area."""
        return (0.03 * np.arange(self.ages) if source == 0 else np.full(self.ages, 0.05)) * (self.areas > 1)

    def recruits(self, spawners, unfished):
        s, h = spawners / unfished, self.steepness
        capped = min(s, 1)
        return (
            R0
            * {
                2: lambda: s * np.exp(h * (1 - s)),
                4: lambda: 1,
                6: lambda: 4 * h * capped / (1 - h + (5 * h - 1) * capped),
                7: lambda: s * np.exp(np.log(unfished / R0) * h * (1 - s**1.5)),
                9: lambda: capped * np.exp(np.log(5 * h) * ((1 - capped) / 0.8) ** 1.5),
            }.get(self.curve, lambda: 4 * h * s / (1 - h + (5 * h - 1) * s))()
        )

    # Dynamics

    def year(self, start, year, f, recruits_of):
        """From numbers by (area, sex, age), at a yearly `f` by fleet. Gives the next, and a record."""
        numbers, seen = start.copy(), {"numbers": [], "catch": [], "f": []}
        split = np.array([1.0] if self.areas == 1 else [0.7, 0.3])[:, None] / self.sexes
        for season, d in enumerate(self.durations):
            rates = np.array(f) * (d if self.is_pope else 1)
            m = np.array([[self.mortality(year, sex) for sex in range(self.sexes)]] * self.areas)
            fishing = np.zeros(m.shape)
            for fleet, sex in np.ndindex(3, self.sexes):
                fishing[self.area_of(fleet), sex] += rates[fleet] * self.gear[season, fleet, sex][4]
            z = m - np.log(1 - fishing) / d if self.is_pope else m + fishing
            if season == 0:
                seen["spawners"] = (
                    self.female_share * (numbers * np.exp(-z * self.spawning_time))[:, 0] @ self.fecundity
                )
                seen["recruits"] = recruits_of(seen["spawners"].sum())
                if self.entry_age == 0:
                    numbers[:, :, 0] = seen["recruits"] * split
                seen["index"] = sum(
                    (numbers[0, sex] * np.exp(-z[0, sex] * d / 2)) @ self.gear[0, 3, sex][0]
                    for sex in range(self.sexes)
                )
            exposure = numbers * (np.exp(-m * d / 2) if self.is_pope else (1 - np.exp(-z * d)) / z)
            catch = [
                rates[fleet]
                * sum(
                    self.gear[season, fleet, sex] @ exposure[self.area_of(fleet), sex]
                    for sex in range(self.sexes)
                )
                for fleet in range(3)
            ]
            for name, value in (("numbers", numbers), ("catch", catch), ("f", rates)):
                seen[name].append(value)
            numbers = numbers * np.exp(-z * d)
            if season == len(self.durations) - 1:
                oldest = numbers[:, :, -1].copy()
                numbers = np.concatenate([0 * numbers[:, :, :1], numbers[:, :, :-1]], axis=2)
                numbers[:, :, -1] += oldest
            leaving = np.array([numbers[area] * self.moving(area) for area in range(self.areas)])
            numbers = numbers - leaving + leaving[::-1]
        if self.entry_age:
            numbers[:, :, 1] = seen["recruits"] * split
        return numbers, {name: np.array(value) for name, value in seen.items()}

    def settled(self, year, f):
        """A year at equilibrium, with R0 recruits."""
        numbers = np.zeros((self.areas, self.sexes, self.ages))
        for _ in range(60):
            numbers, seen = self.year(numbers, year, f, lambda spawners: R0)
        return numbers, seen

    def mix(self, level):
        return 0.7 * level, 0.3 * level, BYCATCH_F * self.has_bycatch

    @cached_property
    def unfished(self):
        return self.settled(self.years[-1], (0, 0, 0))[1]["spawners"].sum()

    def equilibrium(self, level):
        """Spawning biomass, recruits and each fleet's dead catch, by letting recruitment settle."""
        seen, recruits = self.settled(self.years[-1], self.mix(level))[1], R0
        for _ in range(2000):
            recruits = self.recruits(seen["spawners"].sum() * recruits / R0, self.unfished)
        return (
            seen["spawners"].sum() * recruits / R0,
            recruits,
            seen["catch"][:, :, 1].sum(axis=0) * recruits / R0,
        )

    @cached_property
    def f_msy(self):
        return minimize_scalar(
            lambda level: -self.equilibrium(level)[2][:2].sum(), bounds=(0.01, 0.9), options={"xatol": 1e-5}
        ).x

    @cached_property
    def history(self):
        """What happened in each year, with the virgin state first and two years of forecast last."""
        random, (numbers, virgin) = np.random.default_rng(4), self.settled(self.years[0], (0, 0, 0))
        history = {self.years[0] - 2: virgin, self.years[0] - 1: virgin}
        for year in range(self.years[0], self.years.stop + 2):
            share = min((year - self.years[0]) / len(self.years), 1)
            level = np.interp(share, [0, 0.5, 0.7, 1], [0.1, 0.75, 0.7, 0.45]) * np.exp(
                random.normal(0, 0.08)
            )
            shock = np.exp(random.normal(-(SIGMA**2) / 2, SIGMA)) if year in self.years else 1

            def recruits_of(spawners, shock=shock):
                return shock * self.recruits(spawners + 0.1, virgin["spawners"].sum())

            numbers, history[year] = self.year(numbers, year, self.mix(level), recruits_of)
            history[year]["observed"] = SURVEY_Q * history[year]["index"] * np.exp(random.normal(0, 0.2))
        return history

    def spawners(self, year):
        return self.history[year]["spawners"].sum()

    # The files

    def era(self, year):
        return {-3: "BENCH", -2: "VIRG", -1: "INIT"}.get(
            year - self.years[0], "TIME" if year in self.years else "FORE"
        )

    @property
    def fleets(self):
        """Their places in FLEETS."""
        return [0, 1, 2, 3] if self.has_bycatch else [0, 1, 3]

    def loadings(self, label):
        """On independent errors: one of scale, and one for each cohort, larger the less it was seen."""
        kind, _, year = label.partition("_")
        cohorts = np.arange(self.years[0], self.years.stop + 1)
        shares = np.zeros(len(cohorts))
        if year.isdigit() and kind == "Recr":
            shares = 1.0 * (cohorts == int(year))
        elif year.isdigit():
            by_age = self.history[int(year)]["numbers"][0, :, 0].sum(axis=0) * self.fecundity
            shares = np.interp(int(year) - cohorts, range(self.ages), by_age / by_age.sum(), 0, 0)
        # The catches are known, so an error in the spawners grows with each of the last few.
        growth = 1 + 0.9 * 0.6 ** (self.years.stop - int(year)) if year.isdigit() and kind == "SSB" else 1
        return growth * np.append(0.08, shares * (0.06 + 0.3 * 0.8 ** (self.years.stop - cohorts)))

    def cv(self, label):
        return np.linalg.norm(self.loadings(label))

    @property
    def estimates(self):
        years = range(self.years[0], self.years.stop + 1)
        return (
            {
                "SSB_Virgin": self.spawners(self.years[0] - 2),
                "SSB_unfished": self.unfished,
                "Recr_Initial": R0,
            }
            | {f"SSB_{year}": self.spawners(year) for year in years}
            | {f"Recr_{year}": float(self.history[year]["recruits"]) for year in years}
        )

    def report(self):
        parts = (
            self._opening,
            self._results,
            self._time_series,
            self._selectivity,
            self._at_age,
            self._lengths,
            self._closing,
        )
        return "\n".join(line for part in parts for line in part()) + "\n"

    def _opening(self):
        yield from ("#V3.30.22.00;_made_up_by_mselib:_not_a_real_stock,_and_not_a_run_of_Stock_Synthesis", "")
        yield from (f"Y {title} report:0" for title in (*SECTIONS, "SELEX_database", "SPR/YPR_Profile"))
        yield from ("", "DEFINITIONS report:1", "N_sub_seasons: 2", row("Season_Durations:", self.durations))
        yield from (row("Spawn_timing_in_season:", self.spawning_time), "Empirical_wt_at_age(0,1): 0", "#")
        yield "Fleet fleet_type timing area catch_units catch_mult survey_units survey_error Fleet_name"
        for number, fleet in enumerate(self.fleets, 1):
            unit = 1 + (fleet == 1 and self.line_counts_fish)
            yield row(
                number,
                [1, 1, 2, 3][fleet],
                1 if fleet == 3 else -1,
                self.area_of(fleet) + 1,
                unit,
                0,
                1,
                0,
                FLEETS[fleet],
            )
        yield from ("", "PARAMETERS report:5", "Num Label Value Active_Cnt Phase")
        parameters = {"Eggs/kg_inter_Fem_GP_1": 1, "Eggs/kg_slope_wt_Fem_GP_1": 0, "FracFemale_GP_1": 0.5}
        parameters |= {"NatM_p_1_Fem_GP_1_BLK1mult_2021": np.log(self.late_m)} if self.late_m != 1 else {}
        parameters |= {"SR_LN(R0)": np.log(R0), "SR_steep": self.steepness} | (
            {"SR_power": 1.5} if self.curve in (7, 9) else {}
        )
        for number, (label, value) in enumerate(
            (parameters | {"SR_sigmaR": SIGMA, "SR_regime": 0, "SR_autocorr": 0}).items(), 1
        ):
            yield row(number, label, value, "_", -1)

    def _results(self):
        yield from (
            "",
            "DERIVED_QUANTITIES report:6",
            "F_report_basis: _abs_F;_with_F=sum(full_Fs)",
            "Label Value StdDev",
        )
        yield from (row(label, value, value * self.cv(label)) for label, value in self.estimates.items())
        biomass, _, dead = self.equilibrium(self.f_msy)
        points = {
            "Recr_unfished": R0,
            "SSB_MSY": biomass,
            "annF_MSY": sum(self.mix(self.f_msy)),
            "Dead_Catch_MSY": dead[:2].sum(),
        }
        yield from (row(label, value, 0) for label, value in points.items())
        yield from (
            "",
            "MOVEMENT report:13",
            row("Seas GP Source_area Dest_area minage maxage", range(self.ages)),
        )
        for season, area in np.ndindex(len(self.durations), 2 * (self.areas > 1)):
            yield row(season + 1, 1, area + 1, 2 - area, 0, self.ages, self.moving(area))

    def _time_series(self):
        names = (
            "sel(B)",
            "dead(B)",
            "retain(B)",
            "sel(N)",
            "dead(N)",
            "retain(N)",
            "Hrate" if self.is_pope else "F",
        )
        yield from (
            "",
            "TIME_SERIES report:16 BioSmry_age:_1 " + ("Pope's_approx" if self.is_pope else "Continuous_F"),
        )
        yield row(
            "Area Yr Era Seas SpawnBio",
            [f"{name}:_{fleet + 1}" for fleet in self.fleets[:-1] for name in names],
        )
        for area in range(self.areas):
            for year, seen in self.history.items():
                for s in range(len(self.durations)):
                    catches = [
                        np.append(seen["catch"][s, fleet], seen["f"][s, fleet])
                        * (self.area_of(fleet) == area)
                        for fleet in self.fleets[:-1]
                    ]
                    yield row(
                        area + 1, year, self.era(year), s + 1, "_" if s else seen["spawners"][area], *catches
                    )
        virgin = self.spawners(self.years[0] - 2)
        yield from ("", "Kobe_Plot report:18", "MSY_basis:_find_Fmsy_to_maximize_dead_catch", "")
        yield from (
            f"SPAWN_RECRUIT report:19 Function: {self.curve}",
            "Yr SpawnBio exp_recr with_regime bias_adjusted pred_recr era",
        )
        yield row("Virg", virgin, [R0] * 4, "Virg")
        for year in list(self.history)[2:]:
            expected = self.recruits(self.spawners(year) + 0.1, virgin)
            yield row(
                year,
                self.spawners(year),
                [expected] * 3,
                float(self.history[year]["recruits"]),
                "Main" if year in self.years else "Fore",
            )
        yield from (
            "",
            "INDEX_2 report:22",
            "Fleet Fleet_name Yr Seas Subseas Month Vuln_bio Obs Exp Calc_Q SE SuprPer Use",
        )
        for year in self.years:
            index, observed = (float(self.history[year][name]) for name in ("index", "observed"))
            yield row(
                len(self.fleets),
                "Survey",
                year,
                1,
                2,
                1 + 6 * self.durations[0],
                index,
                observed,
                SURVEY_Q * index,
                SURVEY_Q,
                0.2,
                "_",
                1,
            )

    def _selectivity(self):
        printed = [
            (number, fleet, year, sex)
            for number, fleet in enumerate(self.fleets, 1)
            for year in (self.years[0] - 3, self.years[0])
            for sex in range(self.sexes)
        ]
        yield from ("", "LEN_SELEX report:31", row("Factor Fleet Yr Sex Label", MIDDLES))
        for number, fleet, year, sex in printed:
            yield from (
                row(name, number, year, sex + 1, "_", values)
                for name, values in zip(("Lsel", "Keep", "Dead"), self.at_length(fleet), strict=True)
            )
        yield from ("", "AGE_SELEX report:32", row("Factor Fleet Yr Seas Sex Morph Label", range(self.ages)))
        for number, fleet, year, sex in printed:
            by_sex = {"Asel": np.ones(self.ages)} | (
                {"Aret": self.retention(fleet), "Amort": np.full(self.ages, 0.5)}
                if self.retains_by_age
                else {}
            )
            yield from (
                row(name, number, year, 1, sex + 1, 1, "_", values) for name, values in by_sex.items()
            )
            for season in range(len(self.durations)):
                weight, _, _, numbers, _, _ = self.gear[season, fleet, sex]
                yield row("Asel2", number, year, season + 1, sex + 1, sex + 1, "_", numbers)
                yield row("bodywt", number, year, season + 1, sex + 1, sex + 1, "_", weight / numbers)
        yield from (
            row("Fecund NA", year, 1, 1, 1, "_", self.fecundity)
            for year in (self.years[0] - 3, self.years[0])
        )

    def _at_age(self):
        header = row(
            "Area Bio_Pattern Sex BirthSeas Settlement Platoon Morph Yr Seas Beg/Mid Era", range(self.ages)
        )
        places = list(np.ndindex(self.areas, self.sexes, len(self.durations)))
        yield from ("", "NUMBERS_AT_AGE report:35", header)
        for year, seen in self.history.items():
            yield from (
                row(
                    a + 1,
                    1,
                    sex + 1,
                    1,
                    1,
                    1,
                    sex + 1,
                    year,
                    s + 1,
                    "B",
                    self.era(year),
                    seen["numbers"][s, a, sex],
                )
                for a, sex, s in places
            )
        if not self.has_old_tables:
            yield from ("", "Natural_Mortality report:43", "Method: 3", header)
            for year in (self.years[0] - 3, *self.history):
                m = [
                    self.mortality(self.years[-1] if self.era(year) == "BENCH" else year, sex)
                    for sex in range(self.sexes)
                ]
                yield from (
                    row(a + 1, 1, sex + 1, 1, 1, 1, sex + 1, year, s + 1, "B", self.era(year), m[sex])
                    for a, sex, s in places
                )
            return
        for ending, year in (("", self.years[0]), ("_Bmark", self.years[-1]), ("_endyr", self.years[-1])):
            yield from (
                "",
                f"Natural_Mortality{ending}",
                row("Bio_Pattern Gender Settlement Seas", range(self.ages)),
            )
            yield from (row(1, sex + 1, 1, s + 1, self.mortality(year, sex)) for _, sex, s in places)
        yield from ("", "Z_AT_AGE_Annual_1", row("Bio_Pattern Gender Year", range(self.ages)))
        yield from (
            row(1, sex + 1, year, self.mortality(year, sex)[:-2], 9, "_")
            for sex in range(self.sexes)
            for year in self.years
        )

    def _lengths(self):
        yield from (
            "",
            "BIOLOGY report:42",
            "GP Bin Len_lo Len_mean Wt_F Mat Mat*Fec" + " Wt_M" * (self.sexes - 1),
        )
        yield from (
            row(1, place + 1, edge, edge + 2, WEIGHT[place], 1, 1, [WEIGHT[place]] * (self.sexes - 1))
            for place, edge in enumerate(EDGES)
        )
        yield from (
            "",
            "Biology_at_age_in_endyr report:47",
            "Seas Morph int_Age Len_Beg Len_Mid SD_Beg SD_Mid",
        )
        for season, sex, age in np.ndindex(len(self.durations), self.sexes, self.ages):
            means = np.array([self.length(sex, self.time(season, subseason))[age] for subseason in (0, 1)])
            yield row(season + 1, sex + 1, age, means, 0.1 * means)

    def _closing(self):
        yield from ("", "SELEX_database report:53", " end selex output", "", "SPR/YPR_Profile report:54")
        yield row(
            "SPRloop Bycatch Fmult SSB Recruits",
            [f"{FLEETS[fleet]}({fleet + 1})Dead" for fleet in self.fleets[:-1]],
        )
        for level in np.linspace(0.05, 0.95, 19 if len(self.years) > 20 else 3):
            biomass, recruits, dead = self.equilibrium(level)
            yield row(0, int(self.has_bycatch), level, biomass, recruits, dead[self.fleets[:-1]])
        yield from ("Finish SPR/YPR profile", "#NOTE: the end")

    def forecast_report(self):
        mix = np.array([0.7, 0.3, 0, 0])[self.fleets]
        scale = [d if self.is_pope else 1 for d in self.durations]
        fixed = [row(np.array([0, 0, BYCATCH_F, 0])[self.fleets] * each) for each in scale]
        return "\n".join(
            ["Bmark_relF(by_fleet_&seas)", *(row(mix * each) for each in scale), "#", "Bycatch_F", *fixed, ""]
        )

    def covariance(self):
        lines, estimates = (
            ["active-i active-j all-i all-j Par?-i Par?-j label-i label-j corr"],
            self.estimates,
        )
        for i, label in enumerate(estimates):
            lines.append(row(i, 0, i, i, "Der Std", label, "_", estimates[label] * self.cv(label)))
            for j, other in enumerate(list(estimates)[:i]):
                correlation = self.loadings(label) @ self.loadings(other) / self.cv(label) / self.cv(other)
                lines.append(row(i, j, i, j, "Der Der", label, other, correlation))
        return "\n".join(lines) + "\n"

    def files(self):
        return {
            "Report.sso": self.report(),
            "Forecast-report.sso": self.forecast_report(),
            "covar.sso": self.covariance(),
        }

    def write(self, folder, zipped=False):
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in self.files().items():
            (folder / (name + ".gz" * zipped)).write_bytes(
                gzip.compress(text.encode(), mtime=0) if zipped else text.encode()
            )
        return folder


EXAMPLE = MadeUp(years=range(1995, 2025), ages=13)

if __name__ == "__main__":
    EXAMPLE.write(Path(__file__).parents[2] / "params" / "examples" / "assessment", zipped=True)
