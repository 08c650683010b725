"""From a TOML file or a mapping to checked settings, with errors that name the key."""

import contextlib
import difflib
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from .errors import SettingsError
from .paths import anchored, anchored_to_file
from .settings import NOT_MONITORING, Config
from .text import read_text

DEFAULT_FILE = "codawatch.toml"
MAX_BYTES = 1 << 20

ConfigLike = Config | Mapping[str, Any] | str | os.PathLike[str]


def load(given: ConfigLike = DEFAULT_FILE, monitoring: bool = True) -> Config:
    """Checked settings with absolute paths. A mapping's paths are relative to the working directory.

    Without `monitoring`, the coda need not fit the lags or the band.
    """
    if isinstance(given, Config):
        return anchored(given, Path.cwd())
    if isinstance(given, Mapping):
        return anchored(_checked(given, "the settings", monitoring), Path.cwd())
    path = Path(given).expanduser()
    if path.is_dir():
        path /= DEFAULT_FILE
    raw = _read(path)
    text, assumed = read_text(raw, str(path))
    if assumed and (named := re.search(r"""(?m)^[^#\n]*\bencoding\s*=\s*["']([\w -]+)["']""", text)):
        with contextlib.suppress(LookupError):
            text, assumed = read_text(raw, str(path), named[1])
    values = _parsed(text, path)
    config = anchored_to_file(_checked(values, str(path), monitoring), path)
    return config.with_note(assumed) if assumed and not repr(values).isascii() else config


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise SettingsError(
            f"There is no {path}. Write one with `codawatch init`, or name yours with -c FILE."
        ) from None
    except OSError as error:
        raise SettingsError(f"Cannot read {path}: {error.strerror}.") from None
    if len(raw) > MAX_BYTES:
        raise SettingsError(f"{path} is over 1 MiB, which is too large for a settings file.")
    return raw


def _parsed(text: str, path: Path) -> dict[str, Any]:
    # Pasting from a web page brings no-break spaces around the equals signs.
    text = re.sub("(?m)^[^\"'\n]*", lambda part: part[0].replace("\xa0", " "), text)
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = ""
        if any(quote in text for quote in "\u201c\u201d\u2018\u2019"):
            hint = ' It has curly quotes; use straight ones (").'
        elif re.search(r"(?m)^\s*\w*(start|end)\s*=\s*(?!\d{4}-\d\d-\d\d|[\"'\s])", text):
            hint = " Write dates like 2024-01-31."
        elif "\\" in text:
            hint = " Write paths with / in place of \\."
        raise SettingsError(f"{path} is not valid TOML: {error}.{hint}") from None


def _checked(values: Mapping[str, Any], origin: str, monitoring: bool) -> Config:
    try:
        return Config.model_validate(_plain(values), context=None if monitoring else NOT_MONITORING)
    except ValidationError as error:
        lines = dict.fromkeys(_explain(problem) for problem in error.errors())
        raise SettingsError(f"In {origin}:\n" + "\n".join(f"  {line}" for line in lines)) from None


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _explain(problem: Mapping[str, Any]) -> str:
    key = ".".join(part for part in problem["loc"] if isinstance(part, str))
    if problem["type"] == "extra_forbidden":
        return f"{key} is not a setting.{_suggest(key)}"
    if problem["type"] == "missing":
        return f"{key} needs more values." if isinstance(problem["loc"][-1], int) else f"{key} is required."
    if problem["type"] == "model_type":
        return f"{key} should be a table, written [{key}]."
    message = problem["msg"].removeprefix("Value error, ").removeprefix("Input ")
    if not key or f"{key}." in message:
        return f"{message}."
    return f"{key} {message}." if message.startswith(("should", "must")) else f"{key}: {message}."


def known_keys(model: type[BaseModel] = Config, prefix: str = "") -> Iterator[str]:
    for name, field in model.model_fields.items():
        yield prefix + name
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                yield from known_keys(kind, f"{prefix}{name}.")


def _suggest(key: str) -> str:
    table, _, name = key.lower().rpartition(".")

    def likeness(known: str) -> float:
        known_table, _, known_name = known.rpartition(".")
        return difflib.SequenceMatcher(None, name, known_name).ratio() + 0.15 * (known_table == table)

    nearest = max(known_keys(), key=likeness)
    return f" Did you mean {nearest}?" if likeness(nearest) > 0.5 else ""
