"""How soon a drop raises an alert, against how often noise alone does. About 4 minutes."""

import common

from support.alerts import DAYS, alerts_in, station_year

THRESHOLDS, DROPS, TRIALS, YEARS = (3.5, 4.0, 4.5, 5.0, 6.0), (0.05, 0.075, 0.1, 0.15), 100, 300
# No day is tested until there is a scatter to test it against.
TESTED_SHARE = (DAYS - 17) / 365

if __name__ == "__main__":
    quiet = [station_year(seed) for seed in range(YEARS)]
    dropped = {drop: [station_year(1000 + seed, drop) for seed in range(TRIALS)] for drop in DROPS}
    print("| Significance | False alerts in ten station-years |", " | ".join(f"{drop}% drop" for drop in DROPS), "|")
    print("|---" * (2 + len(DROPS)) + "|")
    rows = {}
    for threshold in THRESHOLDS:
        false = 10 * sum(len(alerts_in(year, threshold)) for year in quiet) / YEARS / TESTED_SHARE
        found = {
            drop: 100
            * sum(any(c.day >= DAYS - 2 and c.size < 0 for c in alerts_in(y, threshold)) for y in years)
            / TRIALS
            for drop, years in dropped.items()
        }
        rows[threshold] = false, found[0.1]
        print(f"| {threshold} | {false:.2f} |", " | ".join(f"{share:.0f}%" for share in found.values()), "|")
    common.verdict("False alerts in ten station-years, at the default", rows[5.0][0], "<=", 1)
    common.verdict("A 0.1% drop found within two days, at the default", rows[5.0][1], ">=", 95, "%")
