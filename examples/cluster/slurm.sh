#!/bin/bash
# Usage: slurm.sh JOB FOLDER N [OPTION OF SBATCH]...
# Submits a job array of N parts, and a merge into FOLDER/sums.orb that waits for all of them.
# Prints the two job ids. Parts may be requeued or submitted again; none is counted twice.
# The filters, these scripts, JOB and FOLDER must be visible on every node.
set -euo pipefail
here=$(dirname "$(realpath "$0")")
mkdir -p "$2"
job=$(realpath "$1") folder=$(realpath "$2")
submit=(sbatch --parsable --requeue --open-mode=append --output="$folder/slurm-%A-%a.log" "${@:4}")

array=$("${submit[@]}" --array="0-$(($3 - 1))" \
    --wrap="exec ${here@Q}/shard.sh ${job@Q} ${folder@Q} \$SLURM_ARRAY_TASK_ID ${3@Q}")
merge=$("${submit[@]}" --dependency="afterok:${array%%;*}" --kill-on-invalid-dep=yes "$here/merge.sh" "$folder" "$3")
echo "${array%%;*} ${merge%%;*}"
