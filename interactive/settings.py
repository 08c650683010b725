"""Keyword arguments as the settings of the same names."""

from collections.abc import Collection, Mapping
from typing import Any

from ..config.errors import SettingsError
from ..config.loading import load
from ..config.settings import Config


def settings_of(given: Mapping[str, Any], allowed: Mapping[str, Collection[str]], **tables: dict[str, Any]) -> Config:
    """`allowed` has the keys that may be given, by table."""
    table_of = {key: table for table, keys in allowed.items() for key in keys}
    for key, value in given.items():
        if key not in table_of:
            raise SettingsError(f"{key} is not a setting here. There are: {', '.join(table_of)}.")
        tables[table_of[key]] = tables.get(table_of[key], {}) | {key: value}
    return load({"source": {"kind": "imported"}, **tables}, monitoring=False)
