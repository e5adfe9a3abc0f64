"""In the source, a name means one thing."""

import ast
from collections import defaultdict

from scenes import ROOT


def test_no_two_classes_share_a_name():
    places = defaultdict(list)
    for path in (ROOT / "itk_sobolev_rc").rglob("*.py"):
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.ClassDef):
                places[node.name.lstrip("_")].append(path.name)
    shared = {name: sorted(files) for name, files in places.items() if len(files) > 1}
    assert shared == {"SobolevRegionCompetitionImageFilter": ["filter.py", "simpleitk.py"]}  # One in each toolkit.
