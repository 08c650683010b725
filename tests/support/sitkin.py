"""Alerts on Great Sitkin's published series, as they are and with steps planted in them."""

import numpy as np
import pandas as pd

from . import DATA

SITKIN = DATA / "great-sitkin"


def table():
    return pd.read_csv(SITKIN / "dvv.csv", parse_dates=["date"])


def alerts_of(project, rows, stations=SITKIN / "stations.csv", more=""):
    """Through `import series` and `run`, with `more` in the settings."""
    rows.to_csv(project.folder / "dvv.csv", index=False)
    project.config.unlink(missing_ok=True)
    assert project.cli("import", "series", project.folder / "dvv.csv", "--stations", stations) == 0
    if address := project.settings["cluster"].get("address"):
        project.config.write_text(f'{project.config.read_text()}\n[cluster]\naddress = "{address}"\n')
    project.config.write_text(f"{project.config.read_text()}\n{more}")
    assert project.cli("run") == 0
    return project.open().alerts


def gone_within_a_week(alerts, rows):
    """For each alert: whether under half of it is left in the station's median, five to nine days later."""
    medians = rows.groupby(["station", "date"]).dvv_percent.median()

    def is_gone(alert):
        def level(first, last):
            return medians[alert.station][alert.date + pd.Timedelta(days=first) : alert.date + pd.Timedelta(days=last)]

        return not (level(5, 9).median() - level(-22, -3).median()) / alert.change_percent > 0.5

    return [is_gone(alert) for alert in alerts.itertuples()]


def planted_steps(project, size_percent=0.5, copies=12, every_days=120, seed=0):
    """The share of steps that raise an alert within three days, and their number.

    Each copy of a station lies far from all others, so that it is alone, and has its steps on days of its own.
    """
    rng, made, places, steps = np.random.default_rng(seed), [], [], []
    for number, (_, rows) in enumerate(list(table().groupby("station")) * copies):
        name, rows = f"XX.S{number}", rows.copy()
        places.append(f"XX,S{number},{number // 6},{number % 6 + 1}\n")
        first = rows.date.min() + pd.Timedelta(days=70 + int(rng.integers(every_days)))
        dates = pd.date_range(first, rows.date.max() - pd.Timedelta(days=3), freq=f"{every_days}D")
        for date, sign in zip(dates, rng.choice([-1, 1]) * (-1) ** np.arange(len(dates)), strict=True):
            rows.loc[rows.date >= date, "dvv_percent"] += sign * size_percent
            steps.append((name, date, sign))
        made.append(rows.assign(station=name))
    (project.folder / "places.csv").write_text("".join(["network,station,latitude,longitude\n", *places]))
    alerts = alerts_of(project, pd.concat(made), project.folder / "places.csv")
    found = [
        (
            (alerts.station == name)
            & alerts.date.between(date, date + pd.Timedelta(days=2))
            & (alerts.change_percent * sign > 0)
        ).any()
        for name, date, sign in steps
    ]
    return float(np.mean(found)), len(found)
