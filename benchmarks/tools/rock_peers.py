"""What bruges, rockphypy and PyLops make of the inputs in one .npz file, written to another."""

import sys
import time

import numpy as np


def formulas(given: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Moduli are in GPa and pressures in MPa. Their soft sand is our medium below the critical porosity."""
    from bruges import reflection, rockphysics
    from rockphypy import EM, GM, Fluid

    shares, bulks, shears, (pores, load, fluid) = given["shares"], given["bulks"], given["shears"], given["states"]
    found = {}
    for name, (bulk, shear), soft, saturated in (
        (
            "bruges",
            [rockphysics.hill_average(shares, moduli) for moduli in (bulks, shears)],
            rockphysics.soft_sand,
            lambda dry, _, bulk: rockphysics.smith_gassmann(dry, bulk, fluid, pores),
        ),
        (
            "rockphypy",
            [EM.VRH(shares, moduli)[2] for moduli in (bulks, shears)],
            lambda bulk, shear, pores, load, critical, contacts, slip: GM.softsand(
                bulk, shear, pores, critical, contacts, load, slip
            ),
            lambda dry, rigid, bulk: Fluid.Gassmann(dry, rigid, bulk, fluid, pores)[0],
        ),
    ):
        dry, rigid = soft(bulk, shear, pores, load, 0.36, 8.5, 1)
        found[name] = np.array([saturated(dry, rigid, bulk) + 4 * rigid / 3, rigid])
    for name, formula in (("zoeppritz", reflection.zoeppritz_rpp), ("fatti", reflection.fatti)):
        found[name] = np.array([formula(*pair, given["degrees"]).real for pair in given["pairs"]])
    return found


def inversion(given: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Its quickest way, one dense solve for all traces, with the damping that the truth shows to be best."""
    from pylops.avo.prestack import PrestackInversion

    # Its reflections are a sample earlier than ours.
    data, start, truth = np.roll(given["gathers"], -1, axis=2).T, given["start"].T, given["truth"]

    def inverted(traces: int, damping: float) -> np.ndarray:
        begun, ratio = np.repeat(start[..., None], traces, axis=2), np.exp(start[:, 1] - start[:, 0])
        options = {"linearization": "fatti", "explicit": True, "epsI": damping, "kind": "forward", "vsvp": ratio}
        return PrestackInversion(
            data[..., :traces].copy(), given["degrees"].astype(float), given["wavelet"], begun, **options
        ).transpose(1, 2, 0)

    best = min(np.geomspace(1e-3, 1, 7), key=lambda damping: np.mean((inverted(16, damping) - truth[:, None])[:2] ** 2))
    times = []
    for _ in range(3):
        started = time.process_time()
        found = inverted(data.shape[2], best)
        times.append(time.process_time() - started)
    return {"found": found, "seconds": np.array(min(times))}


np.savez(sys.argv[3], **globals()[sys.argv[1]](dict(np.load(sys.argv[2]))))
