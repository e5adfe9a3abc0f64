"""A segment's terminology as 3D Slicer writes it among the tags of a ``.seg.nrrd``."""

import re

from .recording import Code, Terminology, one_line

_KEY = "TerminologyEntry:"
_USUAL_LISTS = ("Segmentation category and type - DICOM master list", "Anatomic codes - DICOM master list")


def terminology_in(tags: str) -> Terminology | None:
    entry = next((tag.removeprefix(_KEY) for tag in tags.split("|") if tag.startswith(_KEY)), "")
    types, category, kind, modifier, regions, region, region_modifier = (entry.split("~") + [""] * 6)[:7]
    category_code, type_code = _code(category), _code(kind)
    if category_code is None or type_code is None:
        return None
    lists = one_line(types), one_line(regions)
    return Terminology(category_code, type_code, _code(modifier), _code(region), _code(region_modifier), lists)


def _code(text: str) -> Code | None:
    scheme, value, meaning = map(one_line, (text.split("^") + ["", ""])[:3])
    return Code(scheme, value, meaning or value) if scheme and value else None


def spelled(terminology: Terminology | None) -> str:
    if terminology is None:
        return ""
    types, regions = terminology.lists or _USUAL_LISTS
    what = map(_spelled, (terminology.category, terminology.type, terminology.type_modifier))
    where = map(_spelled, (terminology.region, terminology.region_modifier))
    return _KEY + "~".join([types, *what, regions, *where]) + "|"


def _spelled(code: Code | None) -> str:
    return "^".join(re.sub(r"[|~^]", " ", part) for part in code or ("", "", ""))
