"""The kinds of value that settings take, with their checks."""

import codecs
from datetime import date
from typing import Annotated, Any
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from .dates import AmbiguousDates, read_dates
from .days import DAY_S, to_date


def _no_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number, not true or false")
    return value


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _lower(value: Any) -> Any:
    return value.strip().lower().replace("-", "_").replace(" ", "_") if isinstance(value, str) else value


def _typed_date(value: Any) -> Any:
    if isinstance(value, str) or (isinstance(value, int) and 0 < value < 10**8):
        try:
            seconds = read_dates([str(value)], future=True)[str(value)]
        except AmbiguousDates:
            raise ValueError(f"{value!r} can be read as more than one date; write it like 2024-01-31") from None
        if seconds is None or seconds % DAY_S:
            raise ValueError(f"should be a date like 2024-01-31, with no time, and not {value!r}")
        return to_date(int(seconds // DAY_S))
    return value


def _encoding(value: str) -> str:
    try:
        is_usable = b"a,1".decode(value) == "a,1" or codecs.lookup(value).name.startswith("utf")
    except UnicodeError:
        is_usable = value.lower().startswith("utf")
    except (LookupError, ValueError):
        is_usable = False
    if not is_usable:
        raise ValueError("should name an encoding, such as Windows-1251, GBK, CP949 or Shift-JIS")
    return value


def _without_secret(value: str) -> str:
    if "://" in value and "@" in urlsplit(value).netloc:
        raise ValueError("must not hold a user name or password; give credentials in the environment")
    return value


def _location(value: str) -> str:
    if "://" in value and not value.startswith("s3://"):
        raise ValueError("should be a local path or s3://bucket/prefix")
    return _without_secret(value)


def _rising(band: tuple[float, float]) -> tuple[float, float]:
    if band[0] >= band[1]:
        raise ValueError("should be [low, high], with low below high")
    return band


def _region(sides: tuple[float, float, float, float]) -> tuple[float, float, float, float]:
    if sides[0] >= sides[1]:
        raise ValueError("should be [south, north, west, east]")
    return sides


def fill_template(template: str, channel: str, day: date) -> str:
    codes = dict(zip(("network", "station", "location", "channel"), channel.split("."), strict=True))
    numbers = {"year": f"{day:%Y}", "doy": f"{day:%j}", "month": f"{day:%m}", "day": f"{day:%d}"}
    return template.format(**codes, **numbers)


def _template(value: str) -> str:
    try:
        names = {fill_template(value, "N.S..C", day) for day in (date(2020, 1, 1), date(2020, 1, 2))}
    except (KeyError, IndexError, ValueError, AttributeError):
        raise ValueError(
            "should use only {network} {station} {location} {channel} {year} {doy} {month} {day}"
        ) from None
    if len(names) == 1:
        raise ValueError("should name the day, with {doy} or {day}")
    return value


Number = Annotated[float, BeforeValidator(_no_flag)]
Whole = Annotated[int, BeforeValidator(_no_flag)]
Positive = Annotated[Number, Field(gt=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Count = Annotated[Whole, Field(ge=1)]
Latitude = Annotated[Number, Field(ge=-90, le=90)]
Longitude = Annotated[Number, Field(ge=-180, le=360)]
Band = Annotated[tuple[Positive, Positive], AfterValidator(_rising)]
Location = Annotated[str, Field(min_length=1), AfterValidator(_location)]
Address = Annotated[str, Field(min_length=1), AfterValidator(_without_secret)]
Texts = Annotated[tuple[str, ...], BeforeValidator(_listed)]
Date = Annotated[date, BeforeValidator(_typed_date)]
Encoding = Annotated[str, AfterValidator(_encoding)]
AnyCase = BeforeValidator(_lower)


Template = Annotated[str, AfterValidator(_template)]
Region = Annotated[tuple[Latitude, Latitude, Longitude, Longitude], AfterValidator(_region)]
OptionalLocation = Annotated[str, AfterValidator(_location)]
AsList = BeforeValidator(_listed)


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, hide_input_in_errors=True)
