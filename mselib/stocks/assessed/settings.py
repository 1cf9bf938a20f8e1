"""The `model` section of a study that starts from an assessment."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from mselib.dynamics.declaring import assumed
from mselib.dynamics.forms import Correlation, PerIndex, Spread
from mselib.dynamics.observation_settings import EmulationSettings, SamplingSettings
from mselib.dynamics.trial_settings import TrialSettings
from mselib.errors import MseError
from mselib.loop.declarations import setting
from mselib.loop.strict import listed
from mselib.readers.ices import files_in
from mselib.readers.stock_synthesis.beside import Files, files_of
from mselib.readers.stock_synthesis.definitions import whole_sections
from mselib.stocks.stock import Settings

if TYPE_CHECKING:
    from mselib.loop.model import Model

Amount = Annotated[float, Field(ge=0)]
Lag = Annotated[int, Field(ge=1, le=5)]
CurveNames = Annotated[
    tuple[Literal["ricker", "hockey_stick", "beverton_holt"], ...], BeforeValidator(listed)
]

_ICES_ONLY = {
    "fbar_ages",
    "recruitment_curves",
    "weight_scale",
    "survival_sd",
    "eqsim_f_sd",
    "eqsim_f_correlation",
}
LENGTHS_ONLY = {
    "least_size",
    "release_mortality",
    "first_capture_length",
    "mean_length_sd",
    "length_sample_size",
}


class _Assessment(Settings):
    """What is read, and what is projected."""

    assessment: Path = setting(
        ..., "A folder of Stock Synthesis's output or of ICES tables, or a Report.sso.", fit=True
    )
    assessment_uncertainty: bool = setting(
        False, "Draw each replicate's starting stock from covar.sso.", fit=True
    )
    years: int = setting(30, "Years to project.", ge=2, le=200)
    biology_years: tuple[int, int] | None = assumed(
        None,
        "The first and last year whose mean biology and selectivity are projected. Left out: those of "
        "Stock Synthesis's reference points, or an ICES stock's last 10.",
        fit=True,
    )
    regime: Literal["virgin", "benchmark", "latest"] | None = assumed(
        None, "Which recruitment regime is projected, where the assessment has more than one.", fit=True
    )
    recruitment_sd: Spread | None = assumed(
        None, "Sd of the log recruitment deviations. Left out: the assessment's."
    )
    recruitment_correlation: Correlation | None = assumed(
        None, "Correlation of recruitment from year to year. Left out: that of the past deviations."
    )
    limit: float = assumed(
        0.5, "The limit reference point of a Stock Synthesis stock, as a share of B_MSY.", gt=0
    )
    b_limit: float | None = assumed(
        None,
        "That limit as a biomass. Left out: by `limit` or, for an ICES stock, its lowest ever.",
        fit=True,
        gt=0,
    )

    fbar_ages: tuple[int, int] | None = assumed(
        None,
        "The first and last age of Fbar. Left out: those that match summary.csv, or else the "
        "catch's main ages.",
        fit=True,
    )
    recruitment_curves: CurveNames = assumed(
        ("ricker", "hockey_stick"),
        "The curves that are fitted: ricker, hockey_stick or beverton_holt.",
        fit=True,
        min_length=1,
    )
    weight_scale: float | None = assumed(
        None,
        "Turns numbers x weight into tonnes. Left out: the power of 1000 that matches summary.csv.",
        fit=True,
        gt=0,
    )
    survival_sd: Spread | None = assumed(
        None, "Sd of the log error in survival. Left out: that in the past numbers."
    )
    eqsim_f_sd: Spread = assumed(0.24, "EqSim's sd of each year's new error in F.", fit=True)
    eqsim_f_correlation: Correlation = assumed(0.42, "EqSim's correlation of that error.", fit=True)

    tac: float | None = setting(None, "The TAC in force at the start. Left out: the last catch.", ge=0)
    tac_counts: Literal["dead", "landings"] = assumed(
        "dead", "Whether the TAC counts all dead catch, or landings."
    )
    recent_years: int = assumed(
        3, "The last years, whose catches give the shares and whose F is 100% effort.", ge=1
    )
    tac_shares: dict[str, Amount] | None = assumed(
        None, "Each fleet's share of the TAC. Left out: its recent share."
    )
    bycatch_f: dict[str, Amount] = assumed(
        {}, "Fleets outside the TAC, with their fixed yearly F. The assessment's bycatch fleets keep theirs."
    )
    max_f: float = assumed(
        3.0, "A fleet's largest yearly F under a TAC, on the fish that it selects most.", gt=0, le=10
    )
    least_size: float | None = setting(
        None, "The least length that may be landed, in force at the start.", ge=0
    )
    release_mortality: float = assumed(
        0.5, "The share that die, of the fish released under a least size.", ge=0, le=1
    )

    indices: tuple[str, ...] = setting(
        (), "The indices that are observed, the main one first. With none listed, all."
    )
    index_sd: PerIndex[Spread] | None = assumed(
        None, "Sd of an index's log error. Left out: that of its residuals."
    )
    min_index_sd: Spread = assumed(0.1, "The least index sd that is taken from the residuals.")
    index_correlation: PerIndex[Correlation] | None = assumed(
        None, "Correlation of that error from year to year. Left out: that of its residuals."
    )
    index_lag: PerIndex[Lag] = assumed(1, "The TAC of year y is set on the index up to y - this.")
    catch_lag: int = assumed(1, "The TAC of year y is set on the catch up to y - this.", ge=1, le=5)


class AssessedSettings(EmulationSettings, SamplingSettings, TrialSettings, _Assessment):
    PER_INDEX: ClassVar[tuple[str, ...]] = ("index_sd", "index_correlation", "index_lag")

    @field_validator("biology_years", "fbar_ages")
    @classmethod
    def _is_in_order(cls, value: tuple[int, int] | None) -> tuple[int, int] | None:
        if value and value[0] > value[1]:
            raise ValueError("give the first and then the last")
        return value

    @model_validator(mode="after")
    def _leaves_the_assessment_as_it_is(self) -> Self:
        creep = self.past_catchability_creep
        if any(creep.values()) if isinstance(creep, dict) else creep:
            raise ValueError(
                "past_catchability_creep would change the assessment's own fit. Rerun the assessment with "
                "that creep, and give its folder in a scenario"
            )
        if self.tac_shares is not None and not sum(self.tac_shares.values()) > 0:
            raise ValueError("tac_shares needs a fleet with a share above 0")
        return self

    @classmethod
    def files_of(cls, path: Path) -> list[Path]:
        """Those that are read. A run's folder holds much else."""
        synthesis = files_of(path) if path.exists() else None
        return sorted(
            filter(None, synthesis) if synthesis else files_in(path).values() if path.is_dir() else []
        )

    @property
    def is_ices(self) -> bool:
        return self.assessment.is_dir() and files_of(self.assessment) is None

    def synthesis_files(self) -> Files | None:
        """Stock Synthesis's output, or None for a folder of ICES tables. Anything else is refused."""
        folder = self.assessment
        if not folder.exists():
            raise MseError(f"There is no folder or file {folder}.")
        if files := files_of(folder):
            return files
        if any(file.suffix.lower() in (".ss", ".ctl") for file in folder.iterdir()):
            raise MseError(f"{folder.name} holds Stock Synthesis's inputs, but no Report.sso. Run SS3 first.")
        if not files_in(folder):
            raise MseError(
                f"{folder} holds no assessment: neither a Report.sso, nor ICES tables such as natage.csv."
            )
        return None

    def check_files(self) -> None:
        if files := self.synthesis_files():
            whole_sections(files.report)

    def unused(self) -> set[str]:
        unused = self.unused_by_emulation() | {"past_catchability_creep"}
        unused |= {"regime", "limit", *LENGTHS_ONLY} if self.is_ices else _ICES_ONLY
        unused |= set() if self.b_limit is None else {"limit"}
        return unused | (set() if self.implementation_sd else {"implementation_correlation"})

    def unheeded(self, model: Model[Any]) -> list[str]:
        notes = super().unheeded(model)
        stated = {name for name in LENGTHS_ONLY if not self.is_default(name)}
        if not model.measures and not self.is_ices:
            notes += [
                f"{name}: {getattr(self, name)} is not used, since the assessment's report has no "
                "length tables."
                for name in sorted(stated)
            ]
        if self.regime and not self.is_ices and "regimes" not in model.fit.attrs:
            notes.append(
                f"regime: {self.regime} is not used, since the assessment has one recruitment regime."
            )
        return notes

    def spellings(self, written: str) -> set[str]:
        return {plain_name(written), "index_" + plain_name(written)}

    def past_reported_share(self, years: range) -> float:
        """An assessment of catches that were all too low by one factor is itself too low by that factor."""
        shares = {self.reported_share_in(year) for year in years}
        if len(shares) > 1:
            raise MseError(
                f"model.reported_share changes between {years[0]} and {years[-1]}, which would change the "
                "assessment's own fit. Give the past one share, or rerun the assessment with the "
                "true catches."
            )
        return shares.pop()


def plain_name(label: str) -> str:
    return re.sub(r"[^a-z0-9]+", "_", label.lower()).strip("_")[:60] or "index"
