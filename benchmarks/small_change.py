"""Trying another coda on four stations with a stored year: from the command line, and again in Python. 3 minutes."""

import subprocess
import sys

import common
import numpy as np
import psutil
from network import Network

from support.project import toml

SERVER = "import gc, os; gc.disable(); import codawatch.runtime.server.one_run; os._exit(0)"
IN_PYTHON = """
import sys, time, tomllib, os, codawatch, psutil
os.chdir(sys.argv[1])
settings = tomllib.load(open("codawatch.toml", "rb"))
for length_s in sys.argv[2:]:
    started = time.perf_counter()
    codawatch.run(settings | {"velocity": {"coda_length_s": float(length_s)}})
print(time.perf_counter() - started, *(child.pid for child in psutil.Process().children(recursive=True)))
"""


def from_the_command_line(network: Network, length_s: float) -> float:
    network.config.write_text(toml(network.settings | {"velocity": {"coda_length_s": length_s}}))
    return common.python_s("-m", "codawatch", "run", "-c", network.config)


def second_call(network: Network, *lengths_s: float) -> float:
    line = [sys.executable, "-P", "-c", IN_PYTHON, network.folder, *map(str, lengths_s)]
    seconds, *children = subprocess.run(line, check=True, capture_output=True, text=True).stdout.split()
    if any(psutil.pid_exists(int(child)) for child in children):
        sys.exit("A process was left running.")
    return float(seconds)


if __name__ == "__main__":
    with common.scratch(1) as folder:
        network, lengths_s, runs = Network(folder, 4), iter(range(100, 0, -1)), []
        from_the_command_line(network, next(lengths_s))
        for _ in range(common.RUNS):
            # In turns, since a shared machine's speed drifts. Each time is the median of three.
            turns = [
                (
                    common.python_s("-c", common.IMPORT_PREFECT),
                    from_the_command_line(network, next(lengths_s)),
                    second_call(network, next(lengths_s), next(lengths_s)),
                    common.python_s("-c", SERVER),
                )
                for _ in range(3)
            ]
            runs.append(times := np.median(turns, axis=0))
            print(
                "Importing Prefect {:.2f} s, the command {:.2f}, a second call {:.2f}, the routes {:.2f}".format(*times)
            )
    importing, commands, calls, routes = np.transpose(runs)
    common.worst_of("The command / importing Prefect", commands / importing, "<=", 3)
    common.worst_of("A second call / importing Prefect", calls / importing, "<=", 1)
    common.worst_of("The floor: the server's imports, then a warm run", (routes + calls) / importing, "<=", 3)
