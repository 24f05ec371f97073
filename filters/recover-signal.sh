#!/bin/bash
# Composes the filters that take users' files to a signal. Each command is an array, which is either
# run or printed, so that what --explain prints is what runs.
# shellcheck disable=SC2034 # the arrays of a recipe are used by their names
set -euo pipefail
PATH=$(dirname "$(realpath "$0")"):$PATH
# The stages share the cores, so their idle threads should sleep.
export OMP_WAIT_POLICY=${OMP_WAIT_POLICY:-passive}

usage() {
    cat <<'HELP'
Usage: recover-signal --radius R [OPTION]... FILE...
Recover an image or a molecule from files of noisy copies; - is standard input.

  --radius R                of a ball that holds a copy, in pixels after binning
  --project                 the images are projections, and the result is a 3-D map
  --symmetry G              of that map: Cn, Dn, T, O or I (default C1)
  --dim 2|3                 images or volumes (default: by the shape)
  --model so|se|mtd         centred, shifted (default) or many copies
  --bin N                   shrink N times by Fourier cropping
  --invert                  change the sign, for dark particles
  --wedge DEG|LOW:HIGH      3-D: the tilts about y that were measured
  --pixel-size A            in angstroms, before binning
  --raw SHAPE               headerless float32 items, such as 64x64
  --array NAME              which array of a MATLAB or npz file
  --reference FILE          try this signal as a start too
  --seed K                  another random draw (default 0)
  --passes N                over all the data (default 1; for a map, as many as help)
  --threads N               threads (default: OMP_NUM_THREADS, or every core)
  --poses FILE              also list the copies, as CSV or, by its name, STAR
  --halves PREFIX           also write the halves, as PREFIX1.mrc and PREFIX2.mrc
  --report FILE             also draw one page about the result, as SVG
  --explain                 print the commands and run nothing
  -o, --output FILE         .mrc, .npy, .png or .orb (default: a stream on standard output)
  --quiet                   no progress and no notes; warnings stay
  -h, --help                print this text
  --version                 print the version

See recover-signal(1) and orbitpipe(7).
HELP
}

# Commands are printed with this for their folder, where no file of a user's can be.
PRINTED_WORK=/dev/null/work

# %q keeps what a user typed as text, on a terminal as in a command.
words() {
    local word
    for word; do
        if [[ $word == "$PRINTED_WORK"/* ]]; then printf ' "%s/%s"' \$work "${word##*/}"; else printf ' %q' "$word"; fi
    done
}
die_of_usage() { echo "recover-signal: $1" >&2 && exit 2; }
say() {
    local fault
    { fault=$(cat <<<"$1" 2>&1 >&3); } 3>&1 && exit
    echo "recover-signal: cannot write to standard output: ${fault##*: }" >&2 && exit 1
}

files=() reading=() quiet=() threads=() passes=() radius='' output=- poses='' report='' explain=''
seed=() symmetry=() project='' reference='' halves='' dim='' model=''
while [ $# -gt 0 ]; do
    [[ $1 != --?*=* ]] || set -- "${1%%=*}" "${1#*=}" "${@:2}"
    case $1 in
    --) files+=("${@:2}") && break ;;
    -h | --help) say "$(usage)" ;;
    --version) say 'recover-signal (Orbitpipe) @VERSION@' ;;
    --invert) reading+=("$1") ;;
    --quiet) quiet=("$1") ;;
    --explain) explain=yes ;;
    --project) project=yes ;;
    --radius | --dim | --model | --bin | --wedge | --pixel-size | --raw | --array | --passes | --threads | \
        --symmetry | --reference | --seed | --halves | --poses | --report | -o | --output)
        [ $# -gt 1 ] || die_of_usage "$1 needs a value"
        case $1 in
        --radius) radius=$2 ;;
        --passes) passes=("$1" "$2") ;;
        --threads) threads=("$1" "$2") ;;
        --seed) seed=("$1" "$2") ;;
        --symmetry) symmetry=("$1" "$2") ;;
        --reference) reference=$2 ;;
        --halves) halves=$2 ;;
        --dim) dim=$2 reading+=("$1" "$2") ;;
        --model) model=$2 reading+=("$1" "$2") ;;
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
accum-aligned "${threads[@]}" "${passes[@]}" "${seed[@]}" --version >/dev/null
if [ -n "$project" ]; then
    [ "$dim" != 3 ] || die_of_usage "--project takes images, not volumes"
    [ "$model" != mtd ] || die_of_usage "--project takes particles that are cut out, not micrographs"
    [ -n "$dim" ] || reading+=(--dim 2)
    shopt -s nocasematch
    [[ ${symmetry[1]-C1} =~ ^([CD]([1-9]|[1-5][0-9]|60)|[TOI]|I2)$ ]] ||
        die_of_usage "the symmetry must be Cn or Dn, with n from 1 to 60, or T, O or I; not$(words "${symmetry[1]}")"
    shopt -u nocasematch
elif [ ${#symmetry[@]} -gt 0 ]; then
    die_of_usage "--symmetry needs --project"
fi
[[ -z $reference || -n $explain || -r $reference ]] || { echo "recover-signal: cannot read$(words "$reference")" >&2 && exit 1; }
case ${output,,} in
-) [ -n "$explain" ] || [ ! -t 1 ] || die_of_usage "will not write binary data to a terminal; use a pipe or -o FILE" ;;
*.orb | *.mrc | *.mrcs | *.map | *.npy | *.png) ;;
*) die_of_usage "give -o a name that ends in .mrc, .npy, .png or .orb" ;;
esac
taken=("${files[@]/#%-//dev/stdin}" ${reference:+"$reference"})
for path in "$output" "$poses" "$report" ${halves:+"${halves}1.mrc" "${halves}2.mrc"}; do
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

# Each takes the names of arrays, and joins their commands by pipes.
run_pipeline() {
    local -n first=$1
    if [ $# -eq 1 ]; then "${first[@]}"; else "${first[@]}" | run_pipeline "${@:2}"; fi
}
print_pipeline() {
    local -n first=$1
    local line
    line=$(words "${first[@]}")
    if [ $# -eq 1 ]; then echo "${line# }"; else echo "${line# } |" && printf '    ' && print_pipeline "${@:2}"; fi
}

# recipe run_pipeline|print_pipeline FOLDER
recipe() {
    local pipeline=$1 work=$2 listing=()
    [ -z "$poses" ] || listing+=(--poses "$poses")
    [ -z "$report" ] || listing+=(--csv "$work/poses.csv")
    local import=(import-obs "${quiet[@]}" --radius "$radius" "${reading[@]}" -- "${files[@]}")
    local whiten=(whiten-obs "${quiet[@]}" ${report:+--sample "$work/sample.orb"})
    local average=(average-aligned "${quiet[@]}" ${halves:+--halves "$halves"} -o "$work/signal.orb")
    local common=("${quiet[@]}" "${threads[@]}" "${seed[@]}")
    if [ -n "$project" ]; then recipe_for_projections; else recipe_for_copies; fi
    case ${output,,} in
    -) local finish=(cat "$work/signal.orb") ;;
    *.orb) local finish=(cp -- "$work/signal.orb" "$output") ;;
    *) local finish=(export-frames "$work/signal.orb" -o "$output") ;;
    esac
    $pipeline finish
}

recipe_for_copies() {
    local align=(accum-aligned "${common[@]}" "${passes[@]}" ${reference:+--candidate "$reference"} "${listing[@]}")
    $pipeline import whiten align average
}

recipe_for_projections() {
    whiten+=(-o "$work/copies.orb")
    local start=(find-start "${common[@]}" "${symmetry[@]}" ${reference:+--reference "$reference"} "$work/copies.orb" -o "$work/start.orb")
    local refine=(accum-slices "${common[@]}" "${passes[@]}" --reference "$work/start.orb" "${listing[@]}" "$work/copies.orb")
    $pipeline import whiten
    $pipeline start
    $pipeline refine average
}

# drawing run_pipeline|print_pipeline FOLDER [OPTION]...
drawing() {
    local draw=(draw-report "$2/signal.orb" --observations "$2/sample.orb" --poses "$2/poses.csv" "${@:3}" -o "$report")
    [ -z "$report" ] || $1 draw
}

if [ -n "$explain" ]; then
    say "work=\$(mktemp -d)"$'\n'"$(recipe print_pipeline $PRINTED_WORK && drawing print_pipeline $PRINTED_WORK)"
fi
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
if [ -z "$report" ]; then
    recipe run_pipeline "$folder"
else
    recipe print_pipeline $PRINTED_WORK >"$folder/commands"
    { recipe run_pipeline "$folder" 2>&1 >&3 | tee "$folder/messages" >&2; } 3>&1
    drawing run_pipeline "$folder" --messages "$folder/messages" --commands "$folder/commands"
fi
