"""Rock physics beside bruges and rockphypy, and the prestack inversion beside PyLops's, on one core."""

from functools import partial

import common
import numpy as np
import other_tools
from surveys import best_s

from codawatch import rocks
from codawatch.science.rocks.medium import effective_pressure_pa
from support.wells import DEGREES, WAVELET, noisy_case, well_in_time

TRACES = 1000


def peer(what: str, **given: np.ndarray) -> dict[str, np.ndarray]:
    with common.scratch(1) as folder:
        np.savez(folder / "given.npz", **given)
        other_tools.call(
            "rocks", folder, "python", "-P", other_tools.SCRIPTS / "rock_peers.py", what, "given.npz", "found.npz"
        )
        return dict(np.load(folder / "found.npz"))


def formulas() -> None:
    rng, sediment = np.random.default_rng(0), rocks.Sediment()
    pores, depth_m, gas = rng.uniform((0.05, 50, 0), (0.35, 2000, 0.5), (500, 3)).T
    vp, vs, density = rocks.velocities(pores, depth_m, gas, "uniform_gas")
    phases, shares = (
        np.array([phase for phase, _ in sediment.minerals]).T / 1e9,
        np.array([share for _, share in sediment.minerals]),
    )
    states = np.array([pores, effective_pressure_pa(pores, depth_m, sediment) / 1e6, 1 / (gas / 0.1 + (1 - gas) / 2.5)])
    pairs = np.tile([2000, 800, 1900], 2) * rng.uniform(0.95, 1.05, (200, 6))
    found = peer(
        "formulas", shares=shares, bulks=phases[0], shears=phases[1], states=states, pairs=pairs, degrees=DEGREES
    )
    for name in ("bruges", "rockphypy"):
        apart = np.abs(found[name] * 1e9 / (density * np.array([vp, vs]) ** 2) - 1).max()
        common.verdict(f"Hill, soft sand and Gassmann, from {name}", 1e6 * apart, "<=", 1, " ppm")
    for name, formula, most in (("zoeppritz", rocks.zoeppritz, 1), ("fatti", rocks.fatti, 1000)):
        ours = np.array([formula(pair[:3], pair[3:], DEGREES).real for pair in pairs])
        common.verdict(f"{name}, from bruges", 1e6 * np.abs(ours - found[name]).max(), "<=", most, " millionths")


def inversion(well: str) -> None:
    truth, start, gathers, noise, slopes = noisy_case(well_in_time(well), TRACES)
    gathers = gathers.astype(np.float32)
    ours = partial(rocks.invert, gathers, DEGREES, WAVELET, tuple(np.exp(start)), noise, slopes)
    by_peer = partial(peer, "inversion", gathers=gathers, start=start, truth=truth, degrees=DEGREES, wavelet=WAVELET)
    own, other = (
        np.sqrt(np.mean((found - truth[:, None])[:2] ** 2, axis=(1, 2)) / np.mean((start - truth)[:2] ** 2, axis=1))
        for found in (np.log(ours()[:3]), by_peer()["found"])
    )
    for name, mine, its in zip(("Zp", "Zs"), own, other, strict=True):
        common.verdict(
            f"{well}: the error in {name} over the start's; PyLops has {its:.2f}",
            mine,
            "<=",
            min(0.7, round(its, 2) + 0.005),
        )
    turns = [(best_s(ours), float(by_peer()["seconds"])) for _ in range(common.RUNS)]
    common.worst_of(f"{well}: {TRACES:,} traces, times as fast", [its / mine for mine, its in turns], ">=", 10)


if __name__ == "__main__":
    formulas()
    inversion("qsi")
    inversion("viking")
