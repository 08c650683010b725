"""The rates behind sample intervals that were rounded to whole microseconds."""

import math

# Starts the problem of a file of which nothing is left out.
USED_BUT = "is used, but"


def is_round(number: int) -> bool:
    """Whether it has no prime factor above 5, as holds for the rates and intervals that instruments offer."""
    return number > 0 and not pow(30, number.bit_length(), number)


def unrounded(step_us: int, count: int) -> tuple[float, str] | None:
    """The round rate whose interval was rounded or cut to this, if any; and the doubt that remains.

    There is none if `count` samples then last whole seconds, with or without one at the very end.
    """
    if step_us < 2 or is_round(step_us):
        return None
    rates = range(math.floor(1e6 / (step_us + 1)) + 1, math.floor(1e6 / (step_us - 0.5)) + 1)
    fitting = sorted((count % rate > 1, abs(1e6 / rate - step_us), rate) for rate in rates if is_round(rate))
    if not fitting:
        return None
    unconfirmed, _, rate = fitting[0]
    doubt = f"{USED_BUT} its sample interval of {step_us} microseconds looks rounded, and is taken for {rate} Hz"
    return float(rate), doubt * unconfirmed


def unknown(step_us: int) -> str:
    return (
        f"{USED_BUT} its sample interval of {step_us} microseconds may be rounded, "
        f"which could put its times out by {1800 / step_us:.2g} s an hour"
    )
