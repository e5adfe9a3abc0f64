"""An MkDocs hook that makes the README and the guide for contributors pages of the site."""

from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

_PAGES = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md"}


def on_files(files: Files, config: Any) -> Files:
    for source, page in _PAGES.items():
        text = (Path(config.config_file_path).parent / source).read_text(encoding="utf-8")
        text = text.replace("](docs/", "](").replace("](CONTRIBUTING.md", "](contributing.md")
        files.append(File.generated(config, page, content=text))
    return files
