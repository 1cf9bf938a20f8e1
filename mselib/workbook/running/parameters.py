"""Refuse a parameter that papermill hands to a notebook that does not list it. Papermill only warns."""

import ast
import shlex
import sys
from collections.abc import Sequence

from mselib.errors import MseError, nearest

_INJECTED = "# Parameters\n"  # how papermill starts the cell that it adds


def refuse_unlisted() -> None:
    """Stop the notebook that is running, if papermill gave it a parameter that it would ignore.

    Raises:
        MseError: It names the notebook's parameters, and gives the command for a what-if.
    """
    if "IPython" in sys.modules and (shell := sys.modules["IPython"].get_ipython()):
        _check(shell.user_ns.get("In", []))


def _check(cells: Sequence[str]) -> None:
    injected = [place for place, cell in enumerate(cells) if cell.startswith(_INJECTED)]
    if not injected:
        return
    before = [cell for place, cell in enumerate(cells[: injected[-1]]) if place not in injected]
    listed = {name: value for cell in before for name, value in _assigned(cell).items()}
    given = _assigned(cells[injected[-1]])
    for name, value in given.items():
        if isinstance(listed.get(name), bool) and isinstance(value, str):  # "false" would count as true
            raise MseError(f'The parameter {name} must be True or False, not "{value}".')
    if not (unlisted := [name for name in given if name not in listed and name != "folder"]):
        return
    hint = nearest(unlisted[0], listed)
    study = shlex.quote(f"{(listed | given).get('folder', 'FOLDER')}/study.yaml")
    change = f"--replicates {given['replicates']}" if "replicates" in unlisted else "--set KEY=VALUE"
    raise MseError(
        f"This notebook has no parameter {' or '.join(unlisted)}. It takes {', '.join(listed)}. "
        + f"{hint} " * hint.startswith("Did")
        + "A stage works on the study as it is saved in its folder. To change the study, run: "
        f"mse run {study} {change} --out ANOTHER_FOLDER"
    )


def _assigned(cell: str) -> dict[str, object]:
    """The names that a cell assigns, with their values where these are plain."""
    try:
        statements = ast.parse(cell).body
    except SyntaxError:
        return {}
    return {
        target.id: getattr(statement.value, "value", None)
        for statement in statements
        if isinstance(statement, ast.Assign | ast.AnnAssign)
        for target in (statement.targets if isinstance(statement, ast.Assign) else [statement.target])
        if isinstance(target, ast.Name)
    }
