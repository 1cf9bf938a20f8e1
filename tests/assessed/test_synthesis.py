"""Importing Stock Synthesis's output, on made-up reports whose numbers come from a plain simulation."""

import gzip
import re

import numpy as np
import pytest

from mselib.errors import MseError
from mselib.readers.stock_synthesis import sections
from mselib.readers.stock_synthesis.report import read_report
from mselib.stocks.assessed.diagnostics import cautions, checks_of
from mselib.stocks.assessed.settings import AssessedSettings
from mselib.workbook.commands.init_assessed import EXAMPLE as SHIPPED
from tests.assessed.folders import PLAIN, SEASONAL, errors_of, files_of, fit_of, model_of, written
from tests.assessed.made_up import BYCATCH_F, EDGES, EXAMPLE, R0, row

KINDS = {
    "plain": PLAIN,
    "seasons, areas, bycatch and a catch in numbers": SEASONAL,
    "Pope's equation": SEASONAL.but(is_pope=True, curve=6),
    "late spawning, and recruits at age 1": PLAIN.but(spawning_time=0.3, entry_age=1, curve=2, steepness=1.2),
    "one sex, of which only the females spawn": PLAIN.but(sexes=1, female_share=0.5, curve=4),
    "retention at age": PLAIN.but(retains_by_age=True, curve=9),
    "M that changes, in the older tables": PLAIN.but(late_m=1.2, has_old_tables=True),
}


def with_parameter(line):
    return lambda report: report.replace("\n\nDERIVED_QUANTITIES", f"\n99 {line} _ -1\n\nDERIVED_QUANTITIES")


def scaled(pattern, column, factor):
    """An edit of one number in each line that matches."""

    def line(found):
        words = found[0].split()
        words[column] = str(float(words[column]) * factor)
        return " ".join(words)

    return lambda report: re.sub(f"(?m)^{pattern}.*$", line, report)


@pytest.mark.parametrize("stock", KINDS.values(), ids=KINDS)
def test_an_import_reproduces_the_simulation(tmp_path, stock):
    model = model_of(written(tmp_path, stock))
    errors = errors_of(model.fit)
    assert {
        "Numbers at age",
        "Index Survey",
        "Yield at the assessment's B_MSY",
        "The recruitment curve",
    } <= set(errors.index)
    assert errors.max() < 1e-4, errors
    biomass, _, dead = stock.equilibrium(stock.f_msy)
    points = model.constants().isel(replicate=0)
    np.testing.assert_allclose([points["b0"], points["msy"]], [stock.unfished, dead[:2].sum()], rtol=1e-4)
    np.testing.assert_allclose(points["b_msy"], biomass, rtol=1e-3)
    np.testing.assert_allclose(
        model.past["biomass"][:, 0], [stock.spawners(year) for year in stock.years], rtol=1e-5
    )


def test_with_no_forecast_report_the_profile_gives_the_mix_and_the_bycatch(tmp_path):
    fit = fit_of(written(tmp_path, PLAIN.but(has_bycatch=True), names=["Report.sso"]))
    trawl, line, shrimp = fit["mix"].values[0]
    np.testing.assert_allclose([trawl / line, shrimp], [0.7 / 0.3, BYCATCH_F], rtol=1e-4)
    assert "SPR/YPR_Profile" in fit.attrs["facts"]


@pytest.mark.parametrize(
    "name, encode",
    [
        ("Report.sso.gz", lambda text: gzip.compress(text.encode())),
        ("report.sso", lambda text: text.replace("\n", " \r\n ").encode("utf-8-sig")),
        (
            "Report.sso",
            lambda text: re.sub(r"e-(\d\d)\b", r"e-0\1", text).replace(" Sex ", " Gender ").encode("utf-16"),
        ),
        ("Report.sso", lambda text: re.sub(r"(?m)^\d (\d -?1 \d \d 0 1 0 \w+)$", r"\1", text).encode()),
    ],
    ids=["gzipped", "CRLF and spaces", "older spellings", "fleets with no numbers"],
)
def test_the_same_report_in_another_dress_reads_the_same(tmp_path, name, encode):
    plain = read_report(written(tmp_path / "plain") / "Report.sso")
    (tmp_path / name).write_bytes(encode(files_of(PLAIN)["Report.sso"]))
    other = read_report(AssessedSettings(assessment=tmp_path).synthesis_files().report)
    assert other.fleets == plain.fleets
    for array in ("numbers", "selectivity", "mortality", "spawning_biomass"):
        np.testing.assert_array_equal(getattr(other, array), getattr(plain, array))


def as_version_3_24(report):
    fleets = (
        "fleet_names: Trawl Line Survey\nfleet_area: 1 1 1\nCatch_units(1=bio;2=num): 1 1\n"
        "Catch_error(-1_for_bycatch_only): 0.01 0.01\nSurvey_units(0=num;1=bio;2=F): 1 1 1\n"
    )
    report = re.sub(
        r"(?s)Fleet fleet_type.*?Survey\n", fleets, report.replace("#V3.30.22.00", "#V3.24U"), count=1
    )
    report = re.sub(r"(?m)^(3 Survey \d+ 1) 2 7 ", r"\1 ", report).replace("Subseas Month ", "")
    return (
        report.replace("Dead_Catch_MSY", "TotYield_MSY")
        .replace("\nSSB_", "\n SPB_")
        .replace("SpawnBio exp", "spawn_bio exp")
    )


def test_version_3_24_has_its_own_names_and_prints_no_month(tmp_path):
    fit = fit_of(written(tmp_path, edit=as_version_3_24))
    assert errors_of(fit)[["Index Survey", "Yield at the assessment's B_MSY"]].max() < 1e-4
    assert fit["look_timing"].item() == pytest.approx(0.5, abs=1e-3)


@pytest.mark.parametrize(
    "edit, words",
    [
        (with_parameter("Herm_Infl_age 4"), "sex change"),
        (with_parameter("MoveParm_A_seas_1_GP_1from_1to_2_BLK1add_2020 1"), "movement that changes by year"),
        (lambda report: report.replace("3 3 1 1 1 0 1 0 Survey", "3 4 1 1 1 0 1 0 Survey"), "predator"),
        (lambda report: report.replace("Function: 3", "Function: 8"), r"recruitment option 8 \(Shepherd\)"),
        (lambda report: report.replace("V3.30.22", "V3.23b"), "before 3.24"),
        (lambda report: "Year,Catch\n2001,5\n", "not a Stock Synthesis report"),
        (
            lambda report: re.sub(r"(?s)\nLEN_SELEX.*?\n\n", "\n", report),
            "Trawl has discards.*full reporting",
        ),
        (lambda report: re.sub(r"(?s)\nAGE_SELEX.*?\n\n", "\n", report), "lacks AGE_SELEX.*full reporting"),
        (
            lambda report: re.sub(r"(?s)\nAGE_SELEX.*?\n\n", "\n", report).replace(
                "Y AGE_SELEX", "N AGE_SELEX"
            ),
            "AGE_SELEX switched off",
        ),
        (
            lambda report: report.replace("2020 1 B TIME ", "2020 1 B TIME x", 1),
            r"line \d+, in NUMBERS_AT_AGE.*not a number",
        ),
        (scaled("1 2020 TIME", 4, 1.03), "Spawning biomass in 2020 is 2.9% away"),
        (scaled("1 1 2 1 1 1 2 2021 1 B TIME [1-9]", 14, 0.9), "Numbers at age in 2020 is 11.1% away"),
    ],
)
def test_what_cannot_be_trusted_is_refused_by_name(tmp_path, edit, words):
    with pytest.raises(MseError, match=f"Report.sso.*{words}"):
        fit_of(written(tmp_path, edit=edit))


def test_a_report_that_is_cut_anywhere_is_refused(tmp_path):
    report = files_of(PLAIN)["Report.sso"]
    ends = [found.end() for found in re.finditer("\n", report)][:-1]
    for end in [*ends[::9], *ends[-6:], len(report) // 2, len(report) - 1]:
        with pytest.raises(MseError, match="cut short"):
            AssessedSettings(
                assessment=written(tmp_path, edit=lambda text, end=end: text[:end])
            ).check_files()
    (tmp_path / "Report.sso").write_bytes(gzip.compress(report.encode())[:-200])
    with pytest.raises(MseError, match="cut short"):
        fit_of(tmp_path)


@pytest.mark.parametrize("encode", [bytes, gzip.compress])
def test_a_report_past_the_size_limit_is_refused(tmp_path, monkeypatch, encode):
    monkeypatch.setattr(sections, "MAX_BYTES", 1_000_000)
    (tmp_path / "Report.sso").write_bytes(encode(b" " * 1_000_001))
    with pytest.raises(MseError, match="larger than the limit of 1 MB"):
        fit_of(tmp_path)


def test_a_folder_with_no_output_says_what_to_do(tmp_path):
    with pytest.raises(MseError, match="holds no assessment"):
        fit_of(tmp_path)
    (tmp_path / "starter.ss").touch()
    with pytest.raises(MseError, match="Run SS3 first"):
        fit_of(tmp_path)


@pytest.mark.parametrize(
    "edit, words",
    [
        (scaled("1 2020 TIME", 4, 1.005), "spawning biomass is 0.5% away from the assessment's in 2020"),
        (scaled("3 Survey 2019", 8, 1.25), "the index Survey is 20% away from the assessment's in 2019"),
        (scaled("Dead_Catch_MSY", 1, 1.25), "B_MSY is 20% away.*Our own reference points are used"),
    ],
)
def test_a_smaller_miss_is_a_warning_and_a_caution(tmp_path, edit, words):
    with pytest.warns(UserWarning, match=words):
        model = model_of(written(tmp_path, edit=edit))
    assert re.search(words, " ".join(cautions(model.settings, model.fit)))


def test_an_index_of_deviations_is_dropped_with_a_note(tmp_path):
    model = model_of(written(tmp_path, edit=lambda report: report.replace("0 1 0 Survey", "0 31 0 Survey")))
    assert "Survey is left out" in model.fit.attrs["notes"]
    assert model.index == "assumed_index"
    assert "an assumed one" in " ".join(cautions(model.settings, model.fit))


def test_a_change_of_regime_has_to_be_chosen(tmp_path):
    def shifted(report):
        return with_parameter("SR_regime_BLK1add_2022 0.3")(
            scaled(r"202[2-4] .* Main(?=\n)", 3, 1.35)(report)
        )

    folder = written(tmp_path, edit=shifted)
    with pytest.raises(MseError, match="Choose the regime"):
        fit_of(folder)
    for regime, scale in (("virgin", 1), ("latest", 1.35)):
        model = model_of(folder, regime=regime)
        np.testing.assert_allclose(model.constants()["b0"], PLAIN.unfished * scale, rtol=1e-4)
        assert f"the {regime} regime is projected" in " ".join(cautions(model.settings, model.fit))


def test_the_years_of_biology_can_be_chosen(tmp_path):
    stock = KINDS["M that changes, in the older tables"]
    fit = fit_of(written(tmp_path, stock), biology_years=(2020, 2021))
    np.testing.assert_allclose(
        fit["mortality"][0, 0, : stock.ages], 1.1 * stock.mortality(2017, 0), rtol=1e-4
    )
    with pytest.raises(MseError, match="biology_years must be among the assessment's years, 2017 to 2024"):
        fit_of(tmp_path, biology_years=(2020, 2030))


def test_compositions_are_checked_against_those_expected(tmp_path):
    seen, header = (
        PLAIN.history[2020],
        "Yr Month Seas Subseas Fleet Sexes Kind Part Ageerr Sex Lbin_lo Lbin_hi Bin Exp SuprPer",
    )
    numbers = seen["numbers"][0, 0, 0]
    z = PLAIN.mortality(2020, 0) + sum(seen["f"][0, fleet] * PLAIN.gear[0, fleet, 0][4] for fleet in range(2))
    at_length = PLAIN.keys[0, 1, 0] @ (numbers * np.exp(-z / 2)) * PLAIN.at_length(3)[0]
    folded = np.add.reduceat(at_length, [0, 6, 8, 10]) / at_length.sum() + 1e-3
    for error in (0, 0.02):
        shares = folded / folded.sum() + [0, error, -error, 0]
        rows = [
            row(2020, 7, 1, 2, 3, 1, "LEN", 0, 0, 1, 1, 1, edge, share, "_")
            for edge, share in zip(EDGES[[4, 6, 8, 10]], shares, strict=True)
        ]
        (written(tmp_path) / "CompReport.sso").write_text("\n".join([header, *rows, ""]))
        assert checks_of(fit_of(tmp_path))["error"]["Length compositions (share of a bin)"] == pytest.approx(
            error, abs=1e-5 + error / 5
        )


def test_draws_have_the_assessments_uncertainty(tmp_path, few_draws):
    model = model_of(written(tmp_path), replicates=600, assessment_uncertainty=True)
    last, b0 = model.past["biomass"].sel(year=2024).values, model.constants()["b0"].values
    assert last.mean() == pytest.approx(PLAIN.spawners(2024), rel=0.02)
    assert [last.std() / last.mean(), b0.std() / b0.mean()] == pytest.approx(
        [PLAIN.cv("SSB_2024"), PLAIN.cv("SSB_unfished")], rel=0.1
    )
    fish = model.start()[0]
    following = fish.numbers[:, 0, : PLAIN.ages] @ PLAIN.fecundity
    assert np.corrcoef(last, following)[0, 1] > 0.85
    assert following.mean() == pytest.approx(PLAIN.spawners(2025), rel=0.03)
    assert "same stock" not in " ".join(cautions(model.settings, model.fit))


def test_with_no_uncertainty_the_headline_says_so(plain):
    model = plain()
    assert model.curves.r0 == pytest.approx(R0)
    assert "Every replicate starts from the same stock" in cautions(model.settings, model.fit)[0]


@pytest.mark.parametrize(
    "edit, words",
    [
        (None, "needs covar.sso"),
        (lambda text: text[: text.index("\n") + 1], "no standard deviation for SSB_2024"),
        (lambda text: text[:-200], "cut short"),
        (scaled(".* Std SSB_2024", 8, 2), "from another run"),
    ],
)
def test_uncertainty_needs_a_sound_covariance(tmp_path, edit, words):
    written(tmp_path, names=["Report.sso", "Forecast-report.sso"])
    if edit:
        (tmp_path / "covar.sso").write_text(edit(files_of(PLAIN)["covar.sso"]))
    with pytest.raises(MseError, match=words):
        fit_of(tmp_path, assessment_uncertainty=True)


@pytest.mark.slow
def test_the_shipped_example_is_what_its_script_writes(tmp_path):
    fresh, shipped = (
        read_report(path) for path in (written(tmp_path, EXAMPLE) / "Report.sso", SHIPPED / "Report.sso.gz")
    )
    np.testing.assert_allclose(shipped.numbers, fresh.numbers, rtol=1e-4)
    assert shipped.derived_sds == pytest.approx(fresh.derived_sds, rel=1e-4)
