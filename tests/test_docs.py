"""The manual's code runs, its links lead somewhere, and it lists every public name."""

import re
import shlex
from pathlib import Path

import matplotlib
import pytest
from typer.testing import CliRunner

import lti
import spectra
from lti.cli.app import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def read(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize("page", [p for p in PAGES if BLOCK.search(read(p))], ids=lambda p: p.stem)
def test_the_pages_code_and_commands_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    with matplotlib.rc_context():
        for language, code in BLOCK.findall(read(page)):
            if language == "python":
                exec(compile(code, str(page), "exec"), names)
                continue
            for command in re.findall(r"^\$ lti (.*)", code.replace("\\\n", ""), re.MULTILINE):
                result = CliRunner().invoke(app, shlex.split(command, comments=True))
                assert result.exit_code == 0, f"lti {command}\n{result.output}"


def test_every_link_leads_to_a_file_and_every_page_is_linked():
    targets = {
        (page.parent / link).resolve()
        for page in PAGES
        for link in re.findall(r"\]\((?!https?:)([^)#]+)", BLOCK.sub("", read(page)))
    }
    assert [target for target in targets if not target.exists()] == []
    assert {*PAGES[1:], *(ROOT / "docs" / "images").iterdir()} - targets == set()


def test_the_reference_lists_every_public_name():
    words = set(re.findall(r"\w+", read(ROOT / "docs" / "reference" / "api.md")))
    assert {*lti.__all__, *spectra.__all__} - words == set()
