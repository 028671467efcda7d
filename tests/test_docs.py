"""The manual's code runs and gives the figures that it quotes, and its links lead somewhere."""

import doctest
import re
import shlex
from pathlib import Path

import matplotlib
import pytest
from typer.testing import CliRunner

from lti.cli.app import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(python|pycon|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def read(page):
    return page.read_text(encoding="utf-8")


def run_session(code, names, page):
    """Check a block's quoted output, and return the names that it leaves."""
    session = doctest.DocTestParser().get_doctest(code, names, page.stem, str(page), 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert runner.run(session, clear_globs=False).failed == 0
    return session.globs


def run_commands(code):
    """Run each ``$ lti`` line. What the page shows below it must be printed, "..." aside."""
    for entry in re.split(r"^\$ ", code.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
        command, _, shown = entry.partition("\n")
        program, *words = shlex.split(command, comments=True)
        if program == "lti":
            result = CliRunner().invoke(app, words)
            assert result.exit_code == 0, f"{command}\n{result.output}"
            for passage in shown.split("..."):
                assert " ".join(passage.split()) in " ".join(result.output.split())


@pytest.mark.parametrize("page", [p for p in PAGES if BLOCK.search(read(p))], ids=lambda p: p.stem)
def test_the_pages_code_and_commands_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    with matplotlib.rc_context():
        for language, code in BLOCK.findall(read(page)):
            if language == "python":
                exec(compile(code, str(page), "exec"), names)
            elif language == "pycon":
                names = run_session(code, names, page)
            else:
                run_commands(code)


def test_every_link_leads_to_a_file_and_every_page_is_linked():
    targets = {
        (page.parent / link).resolve()
        for page in PAGES
        for link in re.findall(r"\]\((?!https?:)([^)#]+)", BLOCK.sub("", read(page)))
    }
    assert [target for target in targets if not target.exists()] == []
    assert {*PAGES[1:], *(ROOT / "docs" / "images").iterdir()} - targets == set()
