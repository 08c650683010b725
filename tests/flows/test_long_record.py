"""Five simulated years, chained from overlapping windows."""

import numpy as np

from support.long_record import DAYS, FIRST, misfit_percent, seed_five_years


def test_the_chained_record_follows_the_truth_and_a_new_day_measures_only_the_newest_window(project):
    seeded, truth, make = seed_five_years(project, DAYS - 1)
    backfill = project.run()
    assert backfill.computed["stretch"] == 10 * len(seeded.pairs)
    before = project.open().pairs.compute()

    seeded.write(FIRST, DAYS, lambda rows, days: make(rows, days))
    daily = project.run()
    assert daily.computed["stretch"] == len(seeded.pairs)
    assert daily.computed["publish"] <= 2 * 366
    after = project.open().pairs.compute()
    assert after.sizes["date"] == DAYS - 10
    np.testing.assert_array_equal(after.dvv_percent[:, :-360], before.dvv_percent[:, :-359])
    assert misfit_percent(project.open(), truth)["stations"] < 0.02
    assert misfit_percent(project.open(), truth)["pairs"] < 0.02
