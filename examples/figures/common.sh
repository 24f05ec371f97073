# shellcheck shell=bash
# What the figure scripts share. Each takes [--quick] [PICTURE [MAP]], in place of the phantoms,
# and writes its tables and pictures into the current folder.
set -euo pipefail
shopt -s inherit_errexit
export LC_ALL=C
quick=false
if [ "${1:-}" = --quick ]; then
    quick=true
    shift
fi
# shellcheck disable=SC2034
image=(--signal "${1:-phantom2d}") volume=(--signal phantom3d)
# shellcheck disable=SC2034
[ $# -lt 2 ] || volume=(--signal "$2" --crop 0.8 --envelope 0.3)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# pick FULL QUICK
pick() { if $quick; then echo "$2"; else echo "$1"; fi; }
moments() { debias | extract-moments --format orb; }
# row LABEL COMMAND...: the label and the command's output, or the command's failure.
row() {
    local cells
    cells=$("${@:2}")
    echo "$1 $cells"
}
# values KEY...: from the report of compare-signals on stdin, on one line.
values() {
    awk -v keys="$*" '{ value[$1] = $2 }
        END { for (i = 1; i <= split(keys, key); i++) printf "%s ", key[i] in value ? value[key[i]] : "nan" }'
}

# mean_and_error: of each column of the trials on stdin, the mean and its standard error.
mean_and_error() {
    awk '{ for (i = 1; i <= NF; i++) { sum[i] += $i; squares[i] += $i * $i } }
        END { for (i = 1; i <= NF; i++) printf "%g %g ", sum[i] / NR, sqrt((squares[i] / NR - (sum[i] / NR) ^ 2) / (NR - 1)) }'
}

# score LABEL COMPARE_OPTIONS COMMAND: the error of the signal that the command writes, against
# truth.orb, and its CPU seconds. A * marks a warning, and nan a refusal.
score() {
    local TIMEFORMAT='%U %S' seconds
    seconds=$({ time eval "$3" >"$work/result.orb" 2>"$work/log" || true; } 2>&1)
    # shellcheck disable=SC2086 # the options are words
    printf '%-52s %s%s %.1f s\n' "$1" "$(compare-signals $2 "$work/truth.orb" "$work/result.orb" 2>/dev/null | values error)" \
        "$(! grep -q warning "$work/log" || echo '*')" "$(awk '{ print $1 + $2 }' <<<"$seconds")"
}
simulate() { gen-obs --quiet --truth "$work/truth.orb" "$@"; }

# slope LABEL TABLE COLUMN [LOW HIGH]: of a straight line through the logarithms.
slope() {
    gnuplot -e "set print '-'; stats '$2' using (\$1 >= ${4:-0} && \$1 <= ${5:-1e99} ? log(\$1) : NaN):(log(\$$3)) nooutput;
        print sprintf('slope of $1: %.2f', STATS_slope)"
}

# draw PNG ROWS COLUMNS: the gnuplot commands on stdin make the panels.
draw() {
    gnuplot -e "set terminal pngcairo size $((560 * $3)),$((440 * $2)) noenhanced; set output '$1';
        set style data linespoints; set grid; set multiplot layout $2,$3" /dev/stdin
}
