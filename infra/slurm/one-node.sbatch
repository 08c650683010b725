#!/bin/bash
# The simplest way on a cluster: the whole run inside one job, with the default [cluster].
#   sbatch one-node.sbatch --start 2015-01-01 --end 2024-12-31
# If the time runs out, submit it again: it goes on where it stopped.
#SBATCH --job-name=codawatch
#SBATCH --nodes=1
#SBATCH --cpus-per-task=16
#SBATCH --mem-per-cpu=1500M
#SBATCH --time=12:00:00
exec codawatch run "$@"
