"""The flags that say how to read a table. Each stands for the study's setting of the same name."""

from collections.abc import Sequence
from typing import Any

from pydantic import ValidationError

from mselib.errors import MseError, nearest
from mselib.readers.reading import Columns, Reading
from mselib.workbook.studies.yaml_file import parsed

_EXAMPLES = {"columns": '"{catch: [Trawl, Line], indices: [CPUE]}"', "zeros": "missing, keep or 0.01"}


def reading_of(
    columns: str | None, select: Sequence[str] | None, worksheet: Sequence[str] | None, zeros: str | None
) -> Reading:
    values: dict[str, Any] = {"select": {}, "worksheet": worksheet or ()}
    for choice in select or ():
        header, equals, label = choice.partition("=")
        if not equals or header.strip() in ("", *values["select"]):
            raise MseError(f"--select {choice}: write COLUMN=VALUE once for a column, such as Stock=hake.")
        values["select"][header.strip()] = label.strip()
    if columns is not None:
        text = columns.strip().removeprefix("columns:").strip()
        values["columns"] = parsed(
            text if text.startswith("{") else f"{{{text}}}", "--columns", ("model", "columns")
        )
        for role in values["columns"].keys() - Columns.model_fields.keys():
            raise MseError(
                f'--columns: "{role}" is not a kind of column. {nearest(role, Columns.model_fields)}'
            )
    if zeros is not None:
        values["zeros"] = parsed(zeros, "--zeros")
    try:
        return Reading(**values)
    except ValidationError as error:
        flag, *place = error.errors()[0]["loc"]
        problem = f"{place[0]}: {error.errors()[0]['msg'].lower()}" if flag == "columns" else f"not {zeros}"
        raise MseError(f"--{flag}: {problem}. Write it as in {_EXAMPLES[str(flag)]}.") from None
