"""One stock, laid out in random ordinary ways, gives its own numbers or a refusal."""

import csv
import io
import math
import random

import openpyxl
import pytest

from mselib import MseError
from mselib.readers.fishery import read_fishery

HEADERS = {
    "year": ["Year", "yr", "Fishing year", "Season", "Año", "Année", "Ano", "年"],
    "catch": ["Catch", "Total catch", "Catch (t)", "Removals", "Capturas", "Prises (t)", "漁獲量", "catch_t"],
    "index": [
        "CPUE",
        "Index",
        "Survey",
        "CPUE (kg/h)",
        "Abundance index",
        "Índice",
        "資源量指数",
        "Acoustic",
    ],
    "error": ["CV", "SE", "Index CV", "log SE", "sd", "標準誤差"],
}
PARTS = [
    ("Landings", "Discards"),
    ("Trawl catch", "Longline catch"),
    ("Trawl catch", "Longline"),
    ("Commercial landings", "Recreational"),
    ("Captura industrial", "Captura artesanal"),
    ("Trawl", "Pots"),
]
OTHERS = [
    "TAC",
    "Total allowable catch",
    "Effort",
    "Trips",
    "Price",
    "Temperature",
    "Mean length",
    "Catch limit",
]


def stock(chance):
    years = range(first := chance.randrange(1950, 2010), first + chance.randrange(7, 14))
    size, scale = chance.choice([30, 900, 2000, 60_000]), chance.choice([1, 40, 2500])
    parts = [[round(chance.uniform(0.2, 1) * size) for _ in years] for _ in range(2)]
    index = [round(chance.uniform(0.3, 3) * scale, chance.choice([1, 2, 3])) for _ in years]
    index[chance.randrange(len(years))] = chance.choice([math.nan, index[0]])
    return years, parts, index


def series_of(chance, parts, index):
    """Columns in any order. The catch may be whole, in parts, or both."""
    series = {chance.choice(HEADERS["index"]): index}
    if chance.random() < 0.3:
        series[chance.choice(HEADERS["error"])] = [round(chance.uniform(0.1, 0.4), 2) for _ in index]
    groups = [series]
    form = chance.choices(["whole", "both", "parts"], [6, 3, 1])[0]
    if form != "whole":
        groups.append(dict(zip(chance.choice(PARTS), parts, strict=True)))
    if form != "parts":
        groups.append({chance.choice(HEADERS["catch"]): list(map(sum, zip(*parts, strict=True)))})
    groups += [
        {name: [chance.randrange(50, 5000) for _ in index]}
        for name in chance.sample(OTHERS, chance.randrange(3))
    ]
    chance.shuffle(groups)
    return {name: values for group in groups for name, values in group.items()}


def rows_of(chance, years, series):
    year = chance.choice(HEADERS["year"])
    labels = [f"{y}/{(y + 1) % 100:02}" for y in years] if chance.random() < 0.15 else list(years)
    order = chance.choice([range(len(years)), range(len(years))[::-1]])
    layout = chance.choices(["down", "across", "long"], [3, 1, 1])[0]
    if layout == "long":
        body = [[labels[k], name, values[k]] for name, values in series.items() for k in order]
        rows = [[year, chance.choice(["series", "variable"]), "value"], *body]
    else:
        place, columns = chance.choice([0, 0, len(series)]) * (layout == "down"), list(series.items())
        columns.insert(place, (year, labels))
        rows = [[name for name, _ in columns], *([values[k] for _, values in columns] for k in order)]
        if layout == "across":
            rows = list(map(list, zip(*rows, strict=True)))
        elif place == 0 and chance.random() < 0.3:
            rows.append(
                [chance.choice(["Total", "Mean"]), *(round(chance.uniform(1, 900), 1) for _ in series)]
            )
    if chance.random() < 0.1:  # a footnote's mark, on the last row
        rows[-1] = [
            f"{cell}{chance.choice('*¹p')}" if cell == cell and cell != rows[-1][0] else cell
            for cell in rows[-1]
        ]
    titles = chance.choice([[], [["Hake: catch and CPUE, by year"], []], [["Assessment year", 2024], []]])
    notes = chance.choice([[], [[], ["Source: logbooks", 2024]], [["* provisional"]]])
    case = chance.choice([str, str, str.upper, str.lower])
    return [[case(cell) if isinstance(cell, str) else cell for cell in row] for row in titles + rows + notes]


def saved(chance, rows, folder):
    if chance.random() < 0.05:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append([None, *(None if cell != cell else cell for cell in row)])
        book.save(folder / "data.xlsx")
        return folder / "data.xlsx"
    delimiter, blank = chance.choice(",;\t|"), chance.choice(["", "NA", "-", "#N/A"])
    marks = str.maketrans(",.", chance.choice([",.", ".,", " ,", " ."]))
    form = chance.choice(["{}", "{}", "{:,}"])

    def written(cell):
        if isinstance(cell, str) or (isinstance(cell, int) and 1950 <= cell <= 2025):
            return cell
        return blank if math.isnan(cell) else form.format(cell).translate(marks)

    text = io.StringIO()
    ending, quoting = chance.choice(["\n", "\r\n", "\r"]), chance.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(text, delimiter=delimiter, lineterminator=ending, quoting=quoting).writerows(
        map(written, row) for row in rows
    )
    try:
        content = text.getvalue().encode(chance.choice(["utf-8-sig", "utf-16", "cp1252", "cp932"]))
    except UnicodeEncodeError:
        content = text.getvalue().encode()
    (folder / "data.csv").write_bytes(content)
    return folder / "data.csv"


def is_read(seed, folder):
    chance = random.Random(seed)
    years, parts, index = stock(chance)
    path = saved(chance, rows_of(chance, years, series_of(chance, parts, index)), folder)
    try:
        guessed = read_fishery(path)
    except MseError as refusal:
        assert path.name in str(refusal)
        return False
    for data in (guessed, read_fishery(path, reading=guessed.reading)):
        assert (data.years, data.catch) == (years, list(map(sum, zip(*parts, strict=True)))), seed
        assert list(data.indices.values()) == [pytest.approx(index, nan_ok=True)], seed
    return True


@pytest.mark.parametrize("count", [150, pytest.param(1000, marks=pytest.mark.exhaustive)])
def test_any_layout_gives_the_same_numbers_or_a_refusal(tmp_path, count):
    assert sum(is_read(seed, tmp_path) for seed in range(count)) > 0.7 * count
