# shellcheck shell=bash
# A job for parallel.sh or slurm.sh: copy this file and edit it. Both functions pass on their
# arguments. For your own data: import-obs --model mtd --radius 16 /data/*.mrc "$@"

observe() { gen-obs --signal phantom2d --radius 16 --snr 3 --count "${COUNT:-20000}" "$@"; }
accumulate() { accum-autocorr --threads "${SLURM_CPUS_PER_TASK:-1}" "$@"; }
