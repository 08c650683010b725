"""Trying another coda on four stations with a stored year: from the command line, and again in Python. Two minutes."""

import subprocess
import sys

import common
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
        network, commands, calls = Network(folder, 4), [], []
        from_the_command_line(network, 100)
        for run in range(common.RUNS):
            importing = common.importing_prefect_s()
            command, call = from_the_command_line(network, 90 - run), second_call(network, 80 - run, 70 - run)
            print(f"Importing Prefect {importing:.2f} s, the command {command:.2f} s, a second call {call:.2f} s")
            commands.append(command / importing)
            calls.append(call / importing)
    print(f"Importing the API's routes alone / importing Prefect: {common.python_s('-c', SERVER) / importing:.2f}")
    common.worst_of("The command / importing Prefect", commands, "<=", 3)
    common.worst_of("A second call / importing Prefect", calls, "<=", 1)
