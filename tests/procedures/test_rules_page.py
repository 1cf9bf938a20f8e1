import re

from tests.procedures import rules_page


def test_the_list_of_rules_is_current():
    is_current = rules_page.PAGE.read_text(encoding="utf-8") == rules_page.current()
    assert is_current, "run python -m tests.procedures.rules_page"


def test_the_worked_sum_on_the_page_is_what_its_example_prints(capsys):
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", rules_page.PAGE.read_text(encoding="utf-8"), re.DOTALL))
    exec(blocks["python"], {})
    assert capsys.readouterr().out == blocks["text"]
