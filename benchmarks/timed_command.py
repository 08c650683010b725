"""The `codawatch` command, with what its reporter was told printed as JSON at the end."""

import json
import sys
import time
from collections import Counter

from codawatch.cli.console import ConsoleReporter
from codawatch.cli.main import main

units: Counter[str] = Counter()
cpu_s: dict[str, float] = {}
span_s: dict[str, list[float]] = {}


def planned(_: object, stage: str, count: int) -> None:
    span_s.setdefault(stage, [time.time(), 0])
    units[stage] += count


def spent(_: object, stage: str, seconds: float) -> None:
    span_s[stage][1] = time.time()
    cpu_s[stage] = cpu_s.get(stage, 0) + seconds


ConsoleReporter.planned, ConsoleReporter.spent = planned, spent
code = main()
print(json.dumps({"units": units, "cpu_s": cpu_s, "span_s": span_s}))
sys.exit(code)
