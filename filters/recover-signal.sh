#!/bin/bash
# Composes the filters that take users' files to a signal. It builds the commands as text, so that
# what --explain prints is what runs.
# shellcheck disable=SC2016 # $work is expanded when that text runs
set -euo pipefail
PATH=$(dirname "$(realpath "$0")"):$PATH
# The stages share the cores, so their idle threads should sleep.
export OMP_WAIT_POLICY=${OMP_WAIT_POLICY:-passive}

usage() {
    cat <<'HELP'
Usage: recover-signal --radius R [OPTION]... FILE...
Recover an image or a molecule from files of noisy copies; - is standard input.

  --radius R                of a ball that holds a copy, in pixels after binning
  --dim 2|3                 images or volumes (default: by the shape)
  --model so|se|mtd         centred, shifted (default) or many copies
  --bin N                   shrink N times by Fourier cropping
  --invert                  change the sign, for dark particles
  --wedge DEG|LOW:HIGH      3-D: the tilts about y that were measured
  --pixel-size A            in angstroms, before binning
  --raw SHAPE               headerless float32 items, such as 64x64
  --array NAME              which array of a MATLAB or npz file
  --passes N                over all the data (default 1)
  --threads N               threads (default: OMP_NUM_THREADS, or every core)
  --poses FILE              also list the copies, as CSV or, by its name, STAR
  --report FILE             also draw one page about the result, as SVG
  --explain                 print the commands and run nothing
  -o, --output FILE         .mrc, .npy, .png or .orb (default: a stream on standard output)
  --quiet                   no progress and no notes; warnings stay
  -h, --help                print this text
  --version                 print the version

See recover-signal(1) and orbitpipe(7).
HELP
}

# %q keeps what a user typed as text, on a terminal as in a command.
words() { [ $# -eq 0 ] || printf ' %q' "$@"; }
die_of_usage() { echo "recover-signal: $1" >&2 && exit 2; }
say() {
    local fault
    { fault=$(cat <<<"$1" 2>&1 >&3); } 3>&1 && exit
    echo "recover-signal: cannot write to standard output: ${fault##*: }" >&2 && exit 1
}

files=() reading=() quiet=() threads=() passes=() radius='' output=- poses='' report='' explain=''
while [ $# -gt 0 ]; do
    [[ $1 != --?*=* ]] || set -- "${1%%=*}" "${1#*=}" "${@:2}"
    case $1 in
    --) files+=("${@:2}") && break ;;
    -h | --help) say "$(usage)" ;;
    --version) say 'recover-signal (Orbitpipe) @VERSION@' ;;
    --invert) reading+=("$1") ;;
    --quiet) quiet=("$1") ;;
    --explain) explain=yes ;;
    --radius | --dim | --model | --bin | --wedge | --pixel-size | --raw | --array | --passes | --threads | --poses | --report | -o | --output)
        [ $# -gt 1 ] || die_of_usage "$1 needs a value"
        case $1 in
        --radius) radius=$2 ;;
        --passes) passes=("$1" "$2") ;;
        --threads) threads=("$1" "$2") ;;
        --poses) poses=$2 ;;
        --report) report=$2 ;;
        -o | --output) output=$2 ;;
        *) reading+=("$1" "$2") ;;
        esac
        shift
        ;;
    -?*) die_of_usage "unknown option$(words "$1"); try --help" ;;
    *) files+=("$1") ;;
    esac
    shift
done

# Whatever can be refused is refused before the work.
[ -n "$radius" ] || die_of_usage "--radius is required; try --help"
[ ${#files[@]} -gt 0 ] || [ ! -t 0 ] || die_of_usage "give a file, or - for standard input; try --help"
[ ${#files[@]} -gt 0 ] || files=(-)
import-obs --radius "$radius" "${reading[@]}" --version >/dev/null
accum-aligned "${threads[@]}" "${passes[@]}" --version >/dev/null
case ${output,,} in
-) [ -n "$explain" ] || [ ! -t 1 ] || die_of_usage "will not write binary data to a terminal; use a pipe or -o FILE" ;;
*.orb | *.mrc | *.mrcs | *.map | *.npy | *.png) ;;
*) die_of_usage "give -o a name that ends in .mrc, .npy, .png or .orb" ;;
esac
taken=("${files[@]/#%-//dev/stdin}")
for path in "$output" "$poses" "$report"; do
    [ -n "$path" ] || continue
    [ "$path" != - ] || path=/dev/stdout
    for other in "${taken[@]}"; do
        [[ ! ($path -ef $other && -f $path) && $(realpath -m -- "$path") != "$(realpath -m -- "$other")" ]] ||
            die_of_usage "the output$(words "$path") would overwrite$(words "$other")"
    done
    for table in "${files[@]}"; do
        if [[ -f $path && -f $table && ${table,,} == *.star ]] && grep -qwF -- "${path##*/}" "$table"; then
            die_of_usage "the output$(words "$path") may overwrite an input that$(words "$table") names"
        fi
    done
    [[ -n $explain || -w $path || -w $(dirname -- "$path") ]] || { echo "recover-signal: cannot write to$(words "$path")" >&2 && exit 1; }
    taken+=("$path")
done

hush=$(words "${quiet[@]}") listing='' marks=' "$work/poses.csv"'
[ -z "$poses" ] || listing=" --poses$(words "$poses")"
[ -z "$report" ] || listing+=" --csv$marks"
case ${output,,} in
-) finish='cat "$work/signal.orb"' ;;
*.orb) finish='cp -- "$work/signal.orb"'$(words "$output") ;;
*) finish='export-frames "$work/signal.orb" -o'$(words "$output") ;;
esac

# A coarse start from the moments. Copies too faint for it leave the file empty, which does no harm.
start='start() {
    accum-autocorr --anchor peak --shells '$((10#0${radius%%[!0-9]*} < 6 ? 3 : 7))' --bandlimit 6'$(words "${threads[@]}")' "$1" |
        debias --sigma auto | extract-moments |
        if inspect-frames "$1" | grep -x "dim 2" >/dev/null; then bispec-invert | sync-rings; else fm-invert; fi
}'
commands=$start'
import-obs'$hush$(words --radius "$radius" "${reading[@]}" -- "${files[@]}")' |
    whiten-obs'$hush' --sample "$work/sample.orb" | {
    head -c 1 >"$work/byte" # waits until the sample is whole
    start "$work/sample.orb" >"$work/start.orb" 2>"$work/start.log" </dev/null || : >"$work/start.orb"
    cat "$work/byte" - | accum-aligned'$hush$(words "${threads[@]}" "${passes[@]}")$listing' --candidate "$work/start.orb"
} | average-aligned'$hush' -o "$work/signal.orb" &&
    '$finish
drawing='draw-report "$work/signal.orb" --observations "$work/sample.orb" --poses'$marks' -o'$(words "$report")

if [ -n "$explain" ]; then
    printf '%s\n' 'work=$(mktemp -d)' "$commands" ${report:+"$drawing"}
    exit
fi
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
if [ -z "$report" ]; then
    eval "$commands"
else
    printf '%s\n' "$commands" >"$work/commands"
    { eval "$commands" 2>&1 >&3 | tee "$work/messages" >&2; } 3>&1
    eval "$drawing"' --messages "$work/messages" --commands "$work/commands"'
fi
