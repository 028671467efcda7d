"""Fill the reference pages from the code when MkDocs builds the site.

A page asks for its part with a comment, which GitHub does not show: ``<!-- names: lti -->`` for
a package's docstrings, and ``<!-- help: analyze -->`` for a command's options.
"""

import importlib
import re

from typer.testing import CliRunner

from lti.cli.app import app


def docstrings(package: str) -> str:
    names = importlib.import_module(package).__all__
    return "\n\n".join(f"::: {package}.{name}" for name in sorted(names, key=str.lower))


def command_help(command: str) -> str:
    result = CliRunner().invoke(app, [command, "--help"], prog_name="lti", terminal_width=88)
    if result.exit_code:
        raise ValueError(f"the manual describes `lti {command}`, which is not a command")
    return f"```text\n{result.output}```"


def on_page_markdown(markdown: str, **_: object) -> str:
    writers = {"names": docstrings, "help": command_help}
    return re.sub(r"<!-- (names|help): (\w+) -->", lambda ask: writers[ask[1]](ask[2]), markdown)
