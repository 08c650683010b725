"""From a TOML file or a mapping to checked settings, with errors that name the key."""

import contextlib
import difflib
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from .errors import SettingsError
from .paths import anchored, anchored_to_file
from .settings import NOT_MONITORING, Config, Resources
from .text import read_text

DEFAULT_FILE = "codawatch.toml"
MAX_BYTES = 1 << 20

SettingsLike = Resources | Mapping[str, Any] | str | os.PathLike[str]
Model = TypeVar("Model", bound=Resources)


def load(given: SettingsLike = DEFAULT_FILE, monitoring: bool = True) -> Config:
    """Checked settings with absolute paths. A mapping's paths are relative to the working directory.

    Without `monitoring`, the coda need not fit the lags or the band.
    """
    config, path = load_as(Config, given, None if monitoring else NOT_MONITORING)
    return anchored_to_file(config, path) if path else anchored(config, Path.cwd())


def has_survey(given: SettingsLike) -> bool:
    """False for settings that cannot be read, which loading will then explain."""
    if isinstance(given, Resources):
        return hasattr(given, "survey")
    # A pipe can be read only once.
    if isinstance(given, Mapping) or not Path(given).expanduser().is_fifo():
        with contextlib.suppress(SettingsError):
            return "survey" in _values(given)[0]
    return False


def load_as(model: type[Model], given: SettingsLike, context: str | None = None) -> tuple[Model, Path | None]:
    """With its paths as they were written; and its file, if it has one."""
    if isinstance(given, Resources):
        assert isinstance(given, model)
        return given, None
    values, path, assumed = _values(given)
    if "survey" in values and "source" in values:
        raise SettingsError(f"In {path or 'the settings'}: a project has [source] or [survey], but not both.")
    if "survey" in values and "survey" not in model.model_fields:
        raise SettingsError(f"In {path or 'the settings'}: there is a [survey], but this is for monitoring a [source].")
    try:
        config = model.model_validate(_plain(values), context=context)
    except ValidationError as error:
        lines = dict.fromkeys(_explain(problem, model) for problem in error.errors())
        raise SettingsError(f"In {path or 'the settings'}:\n" + "\n".join(f"  {line}" for line in lines)) from None
    return config.with_note(assumed) if assumed and not repr(values).isascii() else config, path


def _values(given: Mapping[str, Any] | str | os.PathLike[str]) -> tuple[Mapping[str, Any], Path | None, str]:
    """Also the file, and what was assumed of its encoding."""
    if isinstance(given, Mapping):
        return given, None, ""
    path = Path(given).expanduser()
    if path.is_dir():
        path /= DEFAULT_FILE
    raw = _read(path)
    text, assumed = read_text(raw, str(path))
    if assumed and (named := re.search(r"""(?m)^[^#\n]*\bencoding\s*=\s*["']([\w -]+)["']""", text)):
        with contextlib.suppress(LookupError):
            text, assumed = read_text(raw, str(path), named[1])
    return _parsed(text, path), path, assumed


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


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _explain(problem: Mapping[str, Any], model: type[BaseModel]) -> str:
    key = ".".join(part for part in problem["loc"] if isinstance(part, str))
    if problem["type"] == "extra_forbidden":
        return f"{key} is not a setting.{_suggest(key, model)}"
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
        tables = list(_tables(field.annotation))
        for kind in tables:
            # One of several kinds of table is known by its first key.
            tag = f"{next(iter(kind.model_fields.values())).default}." * (len(tables) > 1)
            yield from known_keys(kind, f"{prefix}{name}.{tag}")


def _tables(annotation: Any) -> Iterator[type[BaseModel]]:
    if not get_args(annotation) and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(annotation):
        yield from _tables(inner)


def _suggest(key: str, model: type[BaseModel]) -> str:
    table, _, name = key.lower().rpartition(".")

    def likeness(known: str) -> float:
        known_table, _, known_name = known.rpartition(".")
        return difflib.SequenceMatcher(None, name, known_name).ratio() + 0.15 * (known_table == table)

    nearest = max(known_keys(model), key=likeness)
    return f" Did you mean {nearest}?" if likeness(nearest) > 0.5 else ""
