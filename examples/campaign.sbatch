#!/usr/bin/env bash
# Usage: sbatch campaign.sbatch SCENARIO JOURNAL, and when the array is done: fairq merge JOURNAL
# All nodes must see JOURNAL. Submit it again to finish what a time limit cut short.
#SBATCH --job-name=fairq
#SBATCH --array=0-7
#SBATCH --cpus-per-task=1
#SBATCH --time=01:00:00

exec fairq run "$1" --journal "$2" --shard auto --jobs "${SLURM_CPUS_PER_TASK:-1}"
