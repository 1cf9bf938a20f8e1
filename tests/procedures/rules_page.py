"""Write the manual's list of rules from their docstrings and declarations. Run it to update the page."""

import inspect
from dataclasses import MISSING, fields
from pathlib import Path
from types import SimpleNamespace

from mselib.loop.declarations import declaration_of
from mselib.workbook.studies.user_code import shipped_rules

PAGE = Path(__file__).parents[2] / "docs" / "rules.md"
MARK = "<!-- The rest of this page is written from the code by `python -m tests.procedures.rules_page`. -->"
HEADINGS = {
    "ices": "ICES",
    "noaa": "United States",
    "iotc": "IOTC",
    "iccat": "ICCAT",
    "new_zealand": "New Zealand",
    "dlmtool": "DLMtool's benchmarks",
    "lengths": "Length-based SPR",
    "standard": "Standard rules and controls",
    "sbt": "The bluefin papers",
    "lobster": "The lobster paper",
    "skipjack": "The skipjack paper",
}
# The page that compares each module's rules with their paper.
PAPERS = {"lobster": "lobster-2007", "skipjack": "skipjack"} | {
    f"sbt_{y}": f"sbt-{y}" for y in (2003, 2004, 2005)
}
PARTS = ("Used by", "Source", "Checked against")


def described(kind):
    """The docstring's first paragraph as "Equation", its labelled ones by label, and the rest as "Notes"."""
    first, *others = (" ".join(each.split()) for each in inspect.getdoc(kind).split("\n\n"))
    found = {"Equation": first, "Notes": " ".join(each for each in others if not each.startswith(PARTS))}
    for label, _, text in (each.partition(": ") for each in others if each.startswith(PARTS)):
        found[label] = text
    paper = PAPERS.get(kind.__module__.rpartition(".")[2])
    checked = f"no official advice. See [the study](papers/{paper}.md)." if paper else "no worked case."
    return {"Used by": "nobody: it cannot be adopted.", "Checked against": checked} | found


def needs(kind):
    declared = declaration_of(kind).needs
    defaults = SimpleNamespace(**{each.name: each.default for each in fields(kind)})
    return ", ".join(declared(defaults) if callable(declared) else declared) or "none"


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(cell.replace('|', chr(92) + '|') for cell in line)} |" for line in lines)


def plain(text):
    """Stars in an equation are not emphasis."""
    return text.replace("*", r"\*")


def default(field):
    if field.default is MISSING:
        return "must be given"
    values = field.default if isinstance(field.default, tuple) else [field.default]
    words = {True: "true", False: "false", None: ""}
    return ", ".join(
        words[each]
        if each is None or isinstance(each, bool)
        else each
        if isinstance(each, str)
        else f"{each:.7g}"
        for each in values
    )


def meaning(setting):
    unit = "as the catch" if setting.unit == "catch" else setting.unit
    notes = "; ".join(filter(None, [unit, setting.allowed, setting.source * (setting.source != "published")]))
    return plain(setting.description) + f" *({notes})*" * bool(notes)


def section(name, kind):
    about, declared = described(kind), declaration_of(kind).settings
    own = list(inspect.get_annotations(kind))
    rows = [
        [f"**{each.name}**", default(each), meaning(declared[each.name])]
        for each in sorted(fields(kind), key=lambda each: each.name not in own)
    ]
    source = f"Source: {about['Source']}" if "Source" in about else ""
    settings = table(["setting", "default", "meaning, unit and range"], rows) if rows else ""
    parts = [f"### {name}", plain(about["Equation"]), plain(about["Notes"]), source, settings]
    return "\n\n".join(filter(None, parts))


def generated():
    rules, summaries, sections = shipped_rules(), [], []
    for family, heading in HEADINGS.items():
        rows = []
        for name, kind in shipped_rules(family).items():
            about = described(rules.pop(name))
            link = f"[{name}](#{name.replace('.', '').lower()})"
            advice = f"{link}<br>{plain(about['Equation'])}"
            rows.append([advice, needs(kind), about["Used by"], about["Checked against"]])
            sections.append(section(name, kind))
        summaries += [
            f"### {heading}",
            table(["rule and advice", "data", "used by", "checked against"], rows),
        ]
    assert not rules, f"{list(rules)} have no heading"
    return "\n\n".join(["## All rules", *summaries, "## Details and settings", *sections]) + "\n"


def current():
    """The page as it should be."""
    return f"{PAGE.read_text(encoding='utf-8').partition(MARK)[0]}{MARK}\n\n{generated()}"


if __name__ == "__main__":
    PAGE.write_text(current(), encoding="utf-8")
