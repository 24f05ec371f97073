#!/bin/bash
# Usage: experiments.sh FOLDER
# Recovers the DNA origami and the apoferritin that orbitpipe-figures(7) describes, scores them
# against the published references in FOLDER, and draws them in experiments.png.
# shellcheck source=examples/figures/common.sh
. "$(dirname "$0")/common.sh"

# recover NAME REFERENCE RADIUS OPTION...: the score counts one more pixel of the radius.
recover() {
    recover-signal --quiet --dim 2 --radius "$3" "${@:4}" "$folder/$1.mrcs" -o "$work/$1.orb"
    echo "$1: error $(compare-signals --shift --scale --radius $(($3 + 1)) "$folder/$2_reference.npy" "$work/$1.orb" \
        --aligned "$work/$1-turned.orb" | values pixel_error)$(inspect-frames "$work/$1.orb" | grep -E '^(copies|resolution) ' | xargs)"
}

folder=$1
{
    recover origami origami 23
    recover apoferritin apoferritin 12 --model mtd --invert
    recover apoferritin_one_frame apoferritin 12 --model mtd --invert
} | tee experiments.txt
export-frames "$work"/{origami-turned,apoferritin}.orb --zoom 5 -o experiments.png
