"""XTbML, the Society of Actuaries' format for tables."""

from collections.abc import Mapping, Sequence
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from methods.rates import ExposureType
from runner.export.spreadsheets import plain, rows
from runner.reading.formats.soa import CENTRAL, PROVIDER

HOLDS = {"central": CENTRAL, "initial": "Probabilities of death q"}
PARTS = {"rate": "Graduated rates", "lower": "Lower bounds", "upper": "Upper bounds"}
_CONTENT_TYPE, _CONTENT_CODE = "Population Mortality", "84"
"""The format has no code for mortality in general. This is the commonest in the Society of Actuaries' tables, and the
only one that names no kind of policy or state of health."""


def document(
    table: pd.DataFrame,
    tests: pd.DataFrame | None,
    title: str,
    kind: ExposureType,
    about: Sequence[tuple[str, str]],
    settings: Mapping[str, Any],
) -> bytes:
    """The rates as the first table, and their bounds as the next two. The format has no field for q or m,
    so the name, the descriptions and a key word all say which."""
    root = head(tests, title, HOLDS[kind], about, settings)
    for column, part in PARTS.items():
        if column in table and (values := table.set_index("age")[column].dropna()).size:
            add_table(root, f"{part}. {HOLDS[kind]}.", values)
    return serialised(root)


def head(
    tests: pd.DataFrame | None,
    title: str,
    holds: str,
    about: Sequence[tuple[str, str]],
    settings: Mapping[str, Any],
    content: tuple[str, str] = (_CONTENT_TYPE, _CONTENT_CODE),
) -> ElementTree.Element:
    """A document with no tables yet."""
    comments = [f"{item}: {text}" for item, text in about]
    if tests is not None:
        names, *results = rows(tests)
        comments += [
            ", ".join(f"{n}: {v}" for n, v in zip(names, row, strict=True) if v is not None) for row in results
        ]
    comments += [f"{key}={value}" for key, value in settings.items()]
    root = ElementTree.Element("XTbML")
    classification = _add(root, "ContentClassification")
    _add(classification, "TableIdentity", 0)
    _add(classification, "ProviderDomain", "localhost")
    _add(classification, "ProviderName", PROVIDER)
    _add(classification, "TableReference", dict(about)["source"])
    _add(classification, "ContentType", content[0], tc=content[1])
    _add(classification, "TableName", f"{title} ({holds})")
    _add(classification, "TableDescription", f"{title}. The values are {dict(about)['rates']}.")
    _add(classification, "Comments", "\n".join(comments))
    _add(classification, "KeyWord", holds)
    return root


def serialised(root: ElementTree.Element) -> bytes:
    """The finished file."""
    ElementTree.indent(root)
    # Character references for all but ASCII, since pymort opens a file in the system's encoding.
    return b'<?xml version="1.0" encoding="utf-8"?>\n' + ElementTree.tostring(root, encoding="us-ascii") + b"\n"


def _add(parent: ElementTree.Element, tag: str, text: object = None, **attributes: str) -> ElementTree.Element:
    element = ElementTree.SubElement(parent, tag, attributes)
    element.text = None if text is None else str(plain(text))
    return element


def add_table(root: ElementTree.Element, description: str, values: pd.Series) -> None:
    """Values indexed by ``age``, or by ``age`` and then ``year`` or ``duration``."""
    table = _add(root, "Table")
    meta = _add(table, "MetaData")
    _add(meta, "ScalingFactor", 0)
    _add(meta, "DataType", "Floating Point", tc="2")
    _add(meta, "Nation", "Unknown", tc="0")
    _add(meta, "TableDescription", description)
    for name in values.index.names:
        points = np.unique(values.index.get_level_values(name).to_numpy(dtype=int))
        scale, code = ("Age", "3") if name == "age" else ("Ordinal Date", "2")
        definition = _add(meta, "AxisDef", id=name.capitalize())
        _add(definition, "ScaleType", scale, tc=code)
        _add(definition, "AxisName", name.capitalize())
        _add(definition, "MinScaleValue", points.min())
        _add(definition, "MaxScaleValue", points.max())
        _add(definition, "Increment", np.gcd.reduce(np.diff(points)) or 1)
    body = _add(table, "Values")
    if values.index.nlevels == 1:
        _add_axis(body, values)
        return
    for age, row in values.groupby(level=0):
        _add_axis(_add(body, "Axis", t=str(int(age))), row.droplevel(0))


def _add_axis(parent: ElementTree.Element, values: pd.Series) -> None:
    axis = _add(parent, "Axis")
    for point, value in values.items():
        _add(axis, "Y", np.format_float_positional(value, trim="0"), t=str(int(point)))
