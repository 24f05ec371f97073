# shellcheck shell=bash
# Bash completion for every Orbitpipe filter, taken from its --help.

_orbitpipe() {
    local help choices words
    help=$("$1" --help 2>/dev/null) || return
    choices=$(awk -v option="$3" '$1 == option && $2 ~ /\|/ { gsub(/\|/, " ", $2); print $2 }' <<<"$help")
    if [ -n "$choices" ]; then
        words=$choices
    elif [[ $2 == -* ]]; then
        words=$(grep -oE '^  (-[a-z-]+, )?--[a-z-]+' <<<"$help" | tr -d ,)
    else
        return # file names, by -o default
    fi
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$2")
}

complete -o default -F _orbitpipe accum-aligned accum-autocorr accum-slices align-frames average-aligned \
    bispec-invert compare-signals debias draw-report estimate-ctf export-frames extract-moments \
    find-copies find-start fm-invert gen-obs import-obs inspect-frames merge-accum recover-signal \
    refine-ctf refine-signal select-classes sharpen-map sync-rings whiten-obs
