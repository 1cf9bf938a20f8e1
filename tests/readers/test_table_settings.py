"""The flags and a study's settings say the same things about a table."""

import pytest
import xarray as xr
from typer.testing import CliRunner

import mselib as mse
from mselib.stocks.generic import STOCK
from mselib.stocks.generic.settings import GenericSettings
from mselib.workbook.cli import app
from mselib.workbook.commands.table_flags import reading_of
from mselib.workbook.studies.fits import Fits
from tests.readers.table_writing import CASES, CATCH, ERROR, INDEX, LINE, TRAWL, YEARS, lines, saved

FORMAT_1 = CASES.parents[1] / "format_1"


def started(folder, *flags):
    said = CliRunner().invoke(app, ["init", str(folder), *map(str, flags)], catch_exceptions=False).stdout
    return said, mse.load_study(folder).settings()


def test_init_writes_what_it_read_so_that_a_run_does_not_guess(tmp_path):
    table = saved(
        tmp_path, lines("Year,Area,Trawl,Line: 07,Seen", ["27.10"] * 8, TRAWL, LINE, [0, *INDEX[1:]])
    )
    flags = ["--columns", "catch: [Trawl, 'Line: 07']", "--select", "Area=27.10", "--zeros", "0.5"]
    said, settings = started(tmp_path / "new", "--data", table, *flags)
    assert 'Catch: "Trawl" + "Line: 07"' in said and 'Warning: "Seen" is taken as the index' in said
    assert (settings.select, settings.zeros, settings.span()) == (
        {"Area": "27.10"},
        0.5,
        (2001, range(2009, 2039)),
    )
    text = lines("Year,Area,Trawl,Line: 07,Seen,CPUE", ["27.10"] * 8, TRAWL, LINE, [0, *INDEX[1:]], INDEX)
    data = GenericSettings.read(settings.changed(data=saved(tmp_path, text)))
    assert (data.catch, data.indices, data.doubts) == (CATCH, {"seen": [0.5, *INDEX[1:]]}, [])


def test_init_copies_several_files_though_they_share_a_name(tmp_path):
    files = []
    for folder, text in {
        "a": lines("Year,Catch", CATCH),
        "b": lines("Year,CPUE,log SE", INDEX, ERROR),
    }.items():
        (tmp_path / folder).mkdir()
        files += ["--data", saved(tmp_path / folder, text)]
    data = started(tmp_path / "new", *files)[1].read()
    assert (data.catch, data.indices, data.log_sds) == (CATCH, {"cpue": INDEX}, {"cpue": ERROR})
    with pytest.raises(mse.MseError, match="give --data"):
        started(tmp_path / "other", "--zeros", "missing")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"columns": "{cacth: [A]}"}, '--columns: "cacth" is not a kind of column. Did you mean "catch"'),
        ({"columns": "{cv: A}"}, "--columns: cv: .* Write it as in"),
        ({"columns": "{catch: [A"}, "--columns, line 1: this is not valid YAML"),
        ({"select": ["hake"]}, "--select hake: write COLUMN=VALUE"),
        ({"select": ["a=1", "a=2"]}, "once for a column"),
        ({"zeros": "-1"}, "--zeros: not -1"),
    ],
)
def test_a_bad_flag_is_refused(flags, message):
    with pytest.raises(mse.MseError, match=message):
        reading_of(**dict.fromkeys(["columns", "select", "worksheet", "zeros"]) | flags)


def test_only_a_stated_reading_changes_a_fits_key():
    settings = mse.load_study(FORMAT_1 / "study.yaml").settings()
    name = Fits(STOCK).name
    assert (FORMAT_1 / "model" / name(settings)).is_file()
    changes = [{}, {"columns": {"catch": "catch"}}, {"select": {"a": "b"}}, {"worksheet": "a"}, {"zeros": 1}]
    assert len({name(settings.changed(**change)) for change in changes}) == len(changes)


def test_a_stored_fit_of_a_misread_table_is_not_current(tmp_path):
    def fit_of(catch):
        observed = {"catch": ("year", catch), "observed": (("series", "year"), [INDEX])}
        return xr.Dataset(observed, {"year": YEARS, "series": ["cpue"]})

    text = lines("Year,Landings,Discards,Total catch,CPUE", TRAWL, LINE, CATCH, INDEX)
    settings = GenericSettings(data=saved(tmp_path, text))
    assert settings.is_read_as(fit_of(CATCH)) and not settings.is_read_as(fit_of(TRAWL))
    with_errors = GenericSettings(data=saved(tmp_path, lines("Year,Catch,CPUE,CV", CATCH, INDEX, ERROR)))
    assert with_errors.is_read_as(fit_of(CATCH))


def test_a_deterministic_history_uses_yearly_errors_only_where_the_study_names_them(tmp_path):
    settings = GenericSettings(data=saved(tmp_path, lines("Year,Catch,CPUE,log SE", CATCH, INDEX, ERROR)))
    assert settings.read().log_sds == {} and "yearly errors are not used" in settings.read().doubts[-1]
    for change in ({"history": "stochastic"}, {"columns": {"log_sd": {"CPUE": "log SE"}}}):
        assert settings.changed(**change).read().log_sds == {"cpue": ERROR}
