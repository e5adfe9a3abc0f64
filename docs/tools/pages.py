"""Run the code of a page of the manual in the working folder, as a reader would."""

import contextlib
import glob
import io
import re
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from itk_sobolev_rc._cli import classic, main

ROOT = Path(__file__).resolve().parents[2]
PAGES = ["README.md", "CONTRIBUTING.md", *sorted(f"docs/{path.name}" for path in (ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.DOTALL | re.MULTILINE)
PROGRAMS = {"sobolev-rc": main, "sobolev-rc-classic": classic.main}


class Followed(NamedTuple):
    variables: dict[str, Any]  #: of the page's Python
    printed: list[str]  #: for each block of text, what the block before it has printed


def blocks(page: str) -> list[tuple[str, str]]:
    """The language and the content of each."""
    return BLOCK.findall((ROOT / page).read_text(encoding="utf-8"))


def commands(script: str) -> Iterator[list[str]]:
    """The words of each."""
    for line in re.split(r"\n|&&", script.replace("\\\n", "")):
        if words := shlex.split(line, comments=True):
            yield words


def follow(page: str) -> Followed:
    """Runs the Python and the package's own commands, and gives the command each block of JSON as its settings."""
    followed, output = Followed({"__name__": "__main__"}, []), io.StringIO()
    for language, code in blocks(page):
        if language == "text":
            followed.printed.append(output.getvalue())
            continue
        with contextlib.redirect_stdout(output := io.StringIO()):
            if language == "python":
                exec(compile(code, page, "exec"), followed.variables)
            elif language == "json":
                Path("shown.json").write_text(code, encoding="utf-8")
                _run("sobolev-rc", "plate/A1.tif", "-o", "shown.tif", "--settings", "shown.json")
            elif language == "sh":
                for words in commands(code):
                    if words[0] in PROGRAMS:
                        _run(*words)
            else:
                raise ValueError(f"{page} has a block in {language!r}, which nothing runs")
    return followed


def _run(program: str, *words: str) -> None:
    arguments = [path for word in words for path in (sorted(glob.glob(word)) if "*" in word else [word])]
    if status := PROGRAMS[program](arguments):
        raise RuntimeError(f"{program} {shlex.join(words)} ended with status {status}")


def show_output(page: str, printed: list[str]) -> None:
    """Write these into the page's blocks of text."""
    path, outputs = ROOT / page, iter(printed)
    text = path.read_text(encoding="utf-8")
    text = BLOCK.sub(lambda block: f"```text\n{next(outputs)}```" if block[1] == "text" else block[0], text)
    path.write_text(text, encoding="utf-8")
