# shellcheck shell=bash
# A job of the likelihood stage: copy this file and edit it. `start` learns a reference from a part
# of the data. Each pass then aligns all the data to the result of the one before, and leaves
# FOLDER/signal-PASS.orb.

# shellcheck disable=SC2034 # the recipes read it
PASSES=2

# For your own data: import-obs --model mtd --radius 16 /data/*.mrc "$@"
source_of_data() { gen-obs --signal beads2d --radius 12 --sigma 2 --colour 5 --count "${COUNT:-20000}" "$@"; }

start() {
    source_of_data --shard 0/10 | whiten-obs --sample "$FOLDER/sample.orb" |
        accum-aligned --threads "${SLURM_CPUS_PER_TASK:-1}" | average-aligned "$@"
}
observe() { source_of_data "$@" | whiten-obs --like "$FOLDER/sample.orb"; }
accumulate() { accum-aligned --threads "${SLURM_CPUS_PER_TASK:-1}" "$@"; }
