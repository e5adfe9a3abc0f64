"""Items of DICOM sequences, and the codes and names in them."""

from typing import Any

import numpy as np
from pydicom.dataset import Dataset

from ..recording import Code, Terminology, one_line

TISSUE = Code("SCT", "85756007", "Tissue")  #: for what we are not told
_LONGEST_NAME, _LONGEST_SHORT_TEXT = 64, 16


def item(**attributes: Any) -> Dataset:
    """Without those that are None."""
    made = Dataset()
    for keyword, value in attributes.items():
        if value is not None:
            setattr(made, keyword, value)
    return made


def decimals(**attributes: Any) -> Dataset:
    """Within the 16 characters that DICOM allows a number."""
    return item(**{keyword: [f"{x:.9g}" for x in np.ravel(value)] for keyword, value in attributes.items()})


def text(name: Any) -> str:
    """As one value of 64 bytes at most. A backslash would part it into several."""
    return one_line(name).replace("\\", "/").encode()[:_LONGEST_NAME].decode(errors="ignore")


def words_of(value: Any) -> str:
    """The whole of a name, also where its writer has put a backslash in it."""
    return "" if value is None else value if isinstance(value, str) else "\\".join(map(str, value))


def code_sequence(code: Code | None, **more: Any) -> list[Dataset] | None:
    if code is None:
        return None
    short = "CodeValue" if len(code.value) <= _LONGEST_SHORT_TEXT else "LongCodeValue"
    keyword = "URNCodeValue" if code.value.startswith(("urn:", "http")) else short
    own = {keyword: code.value.replace("\\", "/"), "CodingSchemeDesignator": text(code.scheme)[:_LONGEST_SHORT_TEXT]}
    return [item(**own, CodeMeaning=text(code.meaning), **more)]


def coded(terminology: Terminology, type_keyword: str) -> Dataset:
    """The sequence of the type has one name in a segmentation, and another in a structure set."""
    type_modifier, region_modifier = map(code_sequence, (terminology.type_modifier, terminology.region_modifier))
    return item(
        SegmentedPropertyCategoryCodeSequence=code_sequence(terminology.category),
        AnatomicRegionSequence=code_sequence(terminology.region, AnatomicRegionModifierSequence=region_modifier),
        **{type_keyword: code_sequence(terminology.type, SegmentedPropertyTypeModifierCodeSequence=type_modifier)},
    )


def terminology_in(holder: Dataset, type_keyword: str) -> Terminology | None:
    """The inverse of :func:`coded`."""
    kind, region = _first(holder, type_keyword), _first(holder, "AnatomicRegionSequence")
    if (type_code := _code(kind)) is None:
        return None
    return Terminology(
        _code(_first(holder, "SegmentedPropertyCategoryCodeSequence")) or TISSUE,
        type_code,
        _code(_first(kind, "SegmentedPropertyTypeModifierCodeSequence")),
        _code(region),
        _code(_first(region, "AnatomicRegionModifierSequence")),
    )


def _first(holder: Dataset, keyword: str) -> Dataset:
    return next(iter(holder.get(keyword) or ()), Dataset())


def _code(found: Dataset) -> Code | None:
    value = found.get("CodeValue") or found.get("LongCodeValue") or found.get("URNCodeValue")
    parts = (found.get("CodingSchemeDesignator"), value, found.get("CodeMeaning"))
    return Code(*(one_line(words_of(part)) for part in parts)) if value else None
