#!/usr/bin/env bash
# One shard of a regression for each task of a job array. Its arguments go to `pebblesim regress`:
#
#   job=$(sbatch --parsable --array=1-8 testbench/scripts/regress.sbatch vgg16 --arch all)
#   sbatch --dependency=afterany:$job --wrap 'pebblesim merge traces/regress/results-*-of-8.json'
#
# The working folder must be shared by the nodes. PEBBLESIM names the binary if it is not on PATH.
# To finish a run that was cut short, submit it again: saved jobs are not repeated.
#SBATCH --job-name=pebblesim
#SBATCH --array=1-8
#SBATCH --cpus-per-task=1
#SBATCH --output=traces/slurm-%A-%a.log
#SBATCH --requeue
set -euo pipefail

shard=$((SLURM_ARRAY_TASK_ID - SLURM_ARRAY_TASK_MIN + 1))
shards=$((SLURM_ARRAY_TASK_MAX - SLURM_ARRAY_TASK_MIN + 1))
exec "${PEBBLESIM:-pebblesim}" regress --shard "$shard/$shards" --jobs "${SLURM_CPUS_PER_TASK:-1}" "$@"
