"""A TOML table whose values are checked as they are taken."""

import re
from collections.abc import Mapping
from numbers import Integral
from typing import Any

from atsh_derive.errors import InputError
from atsh_derive.expressions import did_you_mean, quote


class Table:
    """The values of a table, by keys in any letter case. An unknown key is refused."""

    def __init__(self, table: Any, keys: tuple[str, ...]) -> None:
        if not isinstance(table, Mapping):
            raise InputError(f"{quote(table)} is not a table.")
        self.values: dict[str, Any] = {}
        for written, value in table.items():
            key = str(written).strip().lower().replace("-", "_")
            if key not in keys:
                raise InputError(f"unknown key {quote(written)}. {did_you_mean(key, keys)}")
            if key in self.values:
                raise InputError(f"{key}: given twice. Remove one.")
            self.values[key] = value

    def get(self, key: str, kind: Any, what: str, default: Any) -> Any:
        if key in self.values and not isinstance(self.values[key], kind):
            raise InputError(f"{key}: {quote(self.values[key])} is not {what}.")
        return self.values.get(key, default)

    def flag(self, key: str, default: bool = False) -> bool:
        return bool(self.get(key, bool, "true or false", default))

    def whole(self, key: str, low: int, high: int, default: int | None = None) -> Any:
        if isinstance(text := self.values.get(key), str) and re.fullmatch(r" *\d{1,20} *", text):
            self.values[key] = int(text)
        value = self.get(key, Integral, "a whole number", default)
        if isinstance(value, bool) and low > 0:  # a count from 0 may be given as true or false
            raise InputError(f"{key}: {quote(value)} is not a whole number.")
        if value is not None and not low <= value <= high:
            raise InputError(f"{key}: {quote(value)} is out of range. Give {low} to {high}.")
        return None if value is None else int(value)

    def choice(self, key: str, options: tuple[str, ...]) -> Any:
        value = self.get(key, str, "text", options[0]).strip().lower()
        if value not in options:
            raise InputError(f"{key}: unknown value {quote(value)}. {did_you_mean(value, options)}")
        return value

    def texts(self, key: str, among: list[str] | None = None) -> tuple[str, ...]:
        value = self.get(key, str | list | tuple, "a list", ())
        items = [value] if isinstance(value, str) else value
        for item in items:
            if not isinstance(item, str):
                raise InputError(f"{key}: {quote(item)} is not text. Put it in quotes.")
            if among is not None and item.strip() not in among:
                raise InputError(f"{key}: unknown name {quote(item)}. {did_you_mean(item, among)}")
        return tuple(dict.fromkeys(item.strip() for item in items))
