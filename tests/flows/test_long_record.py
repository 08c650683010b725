"""Five simulated years, chained from overlapping windows."""

import numpy as np

from support.long_record import DAYS, EARTHQUAKE, FIRST, misfit_percent, seed_five_years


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
    project.set(velocity={"leave_out": False}, site={"enabled": False}).run()
    assert misfit_percent(project.open(), truth)["pairs"] < 0.02


def test_the_chain_keeps_no_offset_where_the_scatterers_change_at_the_earthquake(project):
    """New scatterers resemble a stretch by chance, which offsets a pair under any reference. A reference from before
    them adds nothing to that, and so is the measure for the chain."""
    _, truth, _ = seed_five_years(project.set(site={"enabled": False}), change_day=EARTHQUAKE)
    chained, fixed = (
        project.open(result=project.set(velocity={"reference": kind}).run().result) for kind in ("sliding", "absolute")
    )
    apart = (chained.pairs.dvv_percent - fixed.pairs.dvv_percent).compute()
    assert float(abs(apart[:, -300:].mean("date")).max()) < 0.006
    assert misfit_percent(chained, truth)["pairs"] < misfit_percent(fixed, truth)["pairs"] + 0.001
    assert misfit_percent(chained, truth)["stations"] < 0.02
