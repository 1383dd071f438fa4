import re

import pytest

from docs import generate
from monitor.cli.program import command_names

PAGES = [*sorted(generate.FOLDER.glob("*.md")), generate.FOLDER.parent / "README.md"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_reference_tables_are_current_and_links_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    assert generate.filled(text) == text, "run: python -m docs.generate"
    for link in re.findall(r"\]\(([^)#:]+)[)#]", text):
        assert (page.parent / link).exists(), link


def test_every_command_is_in_the_manual():
    manual = (generate.FOLDER / "commands.md").read_text(encoding="utf-8")
    assert [name for name in command_names() if f"`{name}" not in manual] == []
