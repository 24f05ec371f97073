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
