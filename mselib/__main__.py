"""`python -m mselib` is the `mse` command."""

from mselib.workbook.cli import main

main()
