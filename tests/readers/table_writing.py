"""One known stock, and ways to write it down."""

import math
import re
import shlex
from pathlib import Path

import pytest

from mselib import MseError
from mselib.readers.fishery import read_fishery
from mselib.readers.reading import Reading
from mselib.workbook.commands.table_flags import reading_of
from mselib.workbook.studies.yaml_file import parsed

CASES = Path(__file__).parent / "tables"

YEARS = list(range(2001, 2009))
TRAWL = [610, 720, 1450, 980, 505, 1333, 840, 777]
LINE = [95, 130, 160, 220, 310, 280, 330, 415]
CATCH = [705, 850, 1610, 1200, 815, 1613, 1170, 1192]
INDEX = [3.5, 3.25, 2.75, 2.1, 2.45, 1.9, 1.65, 1.8]
SURVEY = [41, 38, 35, 22, 30, 27, 18, 21]
ERROR = [0.35, 0.3, 0.4, 0.25, 0.2, 0.3, 0.15, 0.22]


def lines(headers, *columns, years=YEARS):
    """A CSV file's text: its header as it is given, and then a row for each year."""
    rows = (",".join(map(str, row)) for row in zip(years, *columns, strict=True))
    return "\n".join([headers, *rows]) + "\n"


def saved(folder, content, name="data.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def read(folder, content, **reading):
    return read_fishery(saved(folder, content), reading=Reading(**reading))


def cure_for(data, message, reading=None):
    """The reading that a refusal offers. Its line for a study and its flag must say the same."""
    with pytest.raises(MseError, match=message) as refusal:
        read_fishery(data, reading=reading)
    line, flag = (text.strip() for text in str(refusal.value).splitlines()[-2:])
    name, *values = shlex.split(flag)
    flags = dict.fromkeys(["columns", "select", "worksheet", "zeros"])
    flags[name[2:]] = values[::2] if re.match("--(select|worksheet)", name) else values[0]
    cure = Reading(**parsed(line, "the line", ("model",)))
    assert reading_of(**flags) == cure
    return cure


def same(values, expected):
    return values == pytest.approx([math.nan if each == "" else each for each in expected], nan_ok=True)
