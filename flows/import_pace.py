"""The settings that suit imported correlations of many days, or with days between them."""

from dataclasses import dataclass

from ..config.settings import Config, Velocity

LONGEST_STACK_DAYS = 366
_USUAL = Velocity()
_LONGEST_REFERENCE_DAYS = 3660


@dataclass(frozen=True)
class Pace:
    """The settings that follow from how many days a correlation holds, and how far apart they are."""

    stack_days: int
    current_days: int
    median_days: int
    reference_days: int
    baseline_days: int
    silent_days: int

    @classmethod
    def of(cls, span_days: int, spacing_days: int) -> "Pace":
        is_daily = span_days == spacing_days == 1
        # A hundred correlations, and a dozen that share no day, so that windows overlap enough to be chained.
        reference_days = max(_USUAL.reference_days, 100 * spacing_days, 12 * span_days)
        return cls(
            stack_days=min(span_days, LONGEST_STACK_DAYS),
            current_days=_USUAL.current if is_daily else 1,
            median_days=3 if is_daily else 1,
            reference_days=min(reference_days, _LONGEST_REFERENCE_DAYS),
            baseline_days=max(_USUAL.baseline_days, 3 * spacing_days),
            silent_days=2 * spacing_days,
        )


def unsuited(config: Config, span_days: int, spacing_days: int) -> str:
    """What to set for such correlations, or nothing. None of it needs another import."""
    pace, velocity = Pace.of(span_days, spacing_days), config.velocity
    is_daily = span_days == spacing_days == 1
    wrong = {
        f"source.stack_days = {pace.stack_days}": config.source.stack_days < pace.stack_days,
        "velocity.current_days = 1": velocity.current > 1 and velocity.min_fill * spacing_days > 1,
        f"velocity.reference_days = {pace.reference_days}": not is_daily
        and not velocity.reference_start
        and velocity.reference_days < pace.reference_days // 4,
    }
    if not any(wrong.values()):
        return ""
    kind = f"stacks of {span_days} days" if span_days > 1 else "single days"
    settings = ", ".join(setting for setting, applies in wrong.items() if applies)
    return f"The correlations are {kind}, {spacing_days} day{'s' * (spacing_days > 1)} apart. Set {settings}."
