#!/bin/bash
# Prints each speed target as a ratio of two figures from this run. Usage: speed.sh BENCH_PROGRAMS
programs=$1
# shellcheck source=tests/bench/measure.sh
. "$(dirname "$0")/measure.sh"

measure_sgemm "$programs"

echo "The kernels of the likelihood, as a share of sgemm:"
"$programs/kernel_rates" | while read -r name rate; do
    printf '  %-12s %3.0f%%\n' "$name" "$(calculate "100 * $rate / $sgemm")"
done

# accumulate LABEL SOURCE_OPTIONS ACCUMULATE_OPTIONS: sets `seconds` per translation and `cost`.
accumulate() {
    bash -c "gen-obs --snr 1 $2 -o obs.orb"
    best_of 3 "accum-autocorr --threads 1 $3 obs.orb -o sums.orb"
    seconds=$(calculate "$cpu / $(inspect-frames sums.orb | value_of translations)")
    cost=$(calculate "$seconds * $sgemm / 1e6")
    echo "$1: $(calculate "1 / $seconds") translations per CPU second, cost $cost Mflop"
}
against_scalar() { echo "  $(calculate "$("$programs/scalar_rate" "$@") / $seconds") times the plain scalar sums"; }
efficiency() { calculate "100 * (4 * $1 * $1 * $2 + 2 * $1 * $2 * $2) / ($cost * 1e6)"; }
field="--signal phantom2d --model mtd"

accumulate "2-D, R 30" "$field --radius 30 --field 1024 --count 1" "--rings 30 --bandlimit 30"
against_scalar 2 30 30 30
report "  efficiency, %" "$(efficiency 30 30)" '>=' 25
one_thread=$wall
best_of 3 "accum-autocorr --threads 2 --rings 30 --bandlimit 30 obs.orb -o sums.orb"
report "  two threads over one" "$(calculate "$one_thread / $wall")" '>=' 1.8

accumulate "2-D, R 100" "$field --radius 100 --field 420 --count 1" "--rings 100 --bandlimit 179"
report "  efficiency, %" "$(efficiency 100 179)" '>=' 40
gen-obs --signal phantom2d --radius 100 --count 32 --snr 100 | accum-autocorr --rings 100 --bandlimit 179 |
    debias | extract-moments -o moments.orb
best_of 3 "bispec-invert moments.orb | sync-rings >signal.orb"
report "  bispec-invert | sync-rings, seconds" "$wall" '<' 1

accumulate "3-D, R 16" "--signal phantom3d --model mtd --radius 16 --field 78 --count 1" "--shells 10 --bandlimit 8"
against_scalar 3 16 10 8
report "  cost, Mflop" "$cost" '<=' 10

accumulate "2-D, R 16, mtd" "$field --radius 16 --field 1024 --count 3" ""
on_fields=$cost
accumulate "2-D, R 16, se" "--signal phantom2d --radius 16 --count 12000" ""
report "  cost of se over mtd" "$(calculate "$cost / $on_fields")" '<=' 1.5

accumulate "2-D, R 30, se" "--signal phantom2d --radius 30 --count 4000" ""
summing=$cpu
best_of 3 "gen-obs --signal phantom2d --radius 30 --count 4000 --snr 1 >/dev/null"
report "  CPU time of gen-obs over accum-autocorr" "$(calculate "$cpu / $summing")" '<' 0.25

# One end makes checksummed frames from raw floats and the other checks them.
gen-obs --signal phantom2d --radius 30 --count 25000 --snr 1 | export-frames -o stack.npy
best_of 5 "cat stack.npy | cat >/dev/null"
plain=$wall
best_of 5 "import-obs stack.npy | inspect-frames >/dev/null"
report "Frames through a pipe, speed over cat's" "$(calculate "$plain / $wall")" '>=' 0.5
