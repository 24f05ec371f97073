# shellcheck shell=bash
# What the benchmarks share. Each works in a folder of its own, which it removes.
set -euo pipefail
export LC_ALL=C
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

calculate() { awk "BEGIN { printf \"%.4g\", $1 }"; }

# best_of N COMMAND: sets `wall` and `cpu` to the least seconds of N runs.
best_of() {
    local TIMEFORMAT='%R %U %S'
    for _ in $(seq "$1"); do
        { time bash -o pipefail -c "$2" 2>&3; } 3>&2 2>&1
    done >timings
    wall=$(awk 'NR == 1 || $1 < best { best = $1 } END { print best }' timings)
    cpu=$(awk 'NR == 1 || $2 + $3 < best { best = $2 + $3 } END { print best }' timings)
    export wall cpu
}

# report LABEL VALUE OPERATOR TARGET
report() {
    printf '%-58s %9s  target %2s %-5s %s\n' "$1" "$2" "$3" "$4" \
        "$(awk "BEGIN { print ($2 $3 $4) ? \"met\" : \"MISSED\" }")"
}

# measure_sgemm BENCH_PROGRAMS: sets `sgemm` to the flop/s of one thread. An older OpenBLAS does not
# know newer processors, so its AVX-512 kernel is also tried by name.
measure_sgemm() {
    local kernel
    read -r sgemm kernel < <({
        "$1/sgemm_rate"
        ! grep -q avx512vl /proc/cpuinfo || env -u OPENBLAS_L2_SIZE OPENBLAS_CORETYPE=SkylakeX "$1/sgemm_rate"
    } | sort -gr)
    sed -n 's/^model name.*: //p' /proc/cpuinfo | sort -u
    echo "sgemm on one thread: $(calculate "$sgemm / 1e9") Gflop/s ($kernel kernel)"
}
