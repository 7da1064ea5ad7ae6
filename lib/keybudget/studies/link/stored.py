"""How a report and a design are pickled: as plain data and public objects.

A report's parts, such as its ``Plan``, are records of private classes. Each is stored
as a dict of its fields, so a stored report outlives any change to those classes.
"""

import dataclasses
import sys
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from ..._released_pickles import StandIn, released_fields

_KIND = "record of kind"  # the key of the class's name; no field can be called that
_HOMES = "keybudget.studies.link.", "keybudget.logs."  # of the records' classes


class Stored:
    """A public dataclass whose private records are pickled as dicts."""

    def __getstate__(self) -> dict[str, Any]:
        return {"fields": _as_data(vars(self), _fields)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The third release pickled the records themselves.
        data = (
            state["fields"] if "fields" in state else _as_data(state, released_fields)
        )
        vars(self).update(_defaults(type(self)) | _from_data(data))


def _fields(record: Any) -> dict[str, Any]:
    return record._asdict() if hasattr(record, "_asdict") else vars(record)


def _defaults(kind: Any) -> dict[str, Any]:
    """What each field is if the stored record lacks it: its default, or ``None``."""
    if not dataclasses.is_dataclass(kind):
        return dict.fromkeys(kind._fields) | kind._field_defaults
    defaults = {}
    for field in dataclasses.fields(kind):
        if field.default_factory is not dataclasses.MISSING:
            defaults[field.name] = field.default_factory()
        else:
            defaults[field.name] = getattr(kind, field.name, None)
    return defaults


def _is_record(kind: Any) -> bool:
    """Whether this is one of the private named tuples or dataclasses."""
    return (
        isinstance(kind, type)
        and (hasattr(kind, "_fields") or dataclasses.is_dataclass(kind))
        and kind.__module__.startswith(_HOMES)
        and not issubclass(kind, Stored)
    )


def _as_data(value: Any, fields: Callable[[Any], dict[str, Any]]) -> Any:
    kind = type(value)
    if _is_record(kind) or isinstance(value, StandIn):
        return {_KIND: kind.__name__} | _as_data(fields(value), fields)
    if kind is dict:
        return {key: _as_data(item, fields) for key, item in value.items()}
    if kind in (list, tuple):
        return kind(_as_data(item, fields) for item in value)
    return value


def _from_data(value: Any) -> Any:
    if type(value) in (list, tuple):
        return type(value)(map(_from_data, value))
    if type(value) is not dict:
        return value
    fields = {key: _from_data(item) for key, item in value.items()}
    return _record(fields.pop(_KIND), fields) if _KIND in fields else fields


def _record(name: str, fields: dict[str, Any]) -> Any:
    """Today's record of that name, or a plain one if none can hold all the fields."""
    for path, module in list(sys.modules.items()):
        kind: Any = vars(module).get(name) if path.startswith(_HOMES) else None
        if not _is_record(kind):
            continue
        complete = _defaults(kind) | fields
        if not issubclass(kind, tuple):
            record = object.__new__(kind)  # its values were checked when it was made
            vars(record).update(complete)
            return record
        if len(complete) == len(_defaults(kind)):
            return kind(**complete)
    return SimpleNamespace(**fields)
