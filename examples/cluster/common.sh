# shellcheck shell=bash disable=SC2034,SC2119
# What the recipes share. They use the variables that it sets.
set -euo pipefail
here=$(dirname "$(realpath -- "$0")")

refuse() { echo "${0##*/}: $1" >&2 && exit "${2:-1}"; }

# Decimal, even with leading zeros.
whole_number() {
    [[ $1 =~ ^[0-9]{1,9}$ ]] || refuse "$(printf %q "$1") is not a whole number" 2
    echo $((10#$1))
}

# open_folder FOLDER N [PASS]: sets FOLDER, which no program can take for an option, `parts`, and
# `place`, the folder of the pass.
open_folder() {
    FOLDER=$(realpath -m -- "$1" && echo .) && FOLDER=${FOLDER%$'\n.'}
    parts=$(whole_number "$2")
    [ "$parts" -gt 0 ] || refuse "N must be at least 1" 2
    place=$FOLDER${3:+/pass-$3}
    local recorded=''
    [ ! -e "$FOLDER/job" ] || read -r recorded _ <"$FOLDER/job"
    # In a folder with no record, the sums name their shard.
    for file in "$FOLDER"/shard-*.orb*; do
        [[ -z $recorded && -s $file ]] || continue
        recorded=$(inspect-frames "$file" 2>/dev/null | sed -n 's,.*--shard [0-9]*/\([0-9]*\).*,\1,p') || true
    done
    [ "${recorded:-$parts}" = "$parts" ] ||
        refuse "the folder holds a run in $recorded parts, not $parts; give that N, or another folder"
}

# is_done FILE: it is there and whole. A damaged one is removed, with a word.
is_done() {
    [ -e "$1" ] || return
    inspect-frames "$1" >/dev/null 2>&1 && return
    command -v inspect-frames >/dev/null || refuse "the filters are not on the PATH"
    echo "${0##*/}: $(printf %q "$1") is damaged, so it is redone" >&2
    rm -f -- "$1"
    return 1
}

# forget_passes FIRST: removes what rests on the reference of that pass.
forget_passes() {
    local pass
    for ((pass = $1; pass <= ${PASSES:-0}; pass++)); do rm -rf -- "$FOLDER/pass-$pass" "$FOLDER/signal-$pass.orb"; done
    mkdir -p "$place"
}

# A job gives its observations either by `observe`, or by `pick`, whose output is kept.
picks() { declare -F pick >/dev/null; }

# describe_sources COMMAND: gives it the arguments that each source of the job gets.
describe_sources() (
    describe=$1
    exec 3>&1 >/dev/null 2>&1 </dev/null
    # shellcheck disable=SC2317 # the job calls them
    gen-obs() { "$describe" "$@" >&3; }
    # shellcheck disable=SC2317
    import-obs() {
        ! picks || cat # so that it speaks after estimate-ctf
        gen-obs "$@"
    }
    # shellcheck disable=SC2317
    estimate-ctf() { gen-obs "$@"; }
    if picks; then pick; else observe; fi || true
)

# Variables and patterns change the arguments, and not the job's text.
quote_all() { printf '%q\n' "$@"; }
describe_job() { cat -- "$job" && describe_sources quote_all; }

# The size and the time of change of each that is a file.
stat_all() { printf '%s\0' "$@" | xargs -0 stat -L -c '%F %s %Y' -- | grep '^regular' || true; }

# Sums of files that have since changed are stale. Only a script that runs the whole job may call it.
forget_stale_sums() {
    local now
    now=$(describe_sources stat_all | sha256sum)
    if [[ -e $FOLDER/inputs && $(<"$FOLDER/inputs") != "$now" ]]; then
        echo "${0##*/}: a file of the job has changed since the earlier run, so all is redone" >&2
        forget_passes 1
        rm -f -- "$FOLDER"/{shard-*.orb*,copies-*.orb*,signal-0.orb,sums.orb}
    fi
    echo "$now" >"$FOLDER/inputs"
}

# open_job JOB: reads the job, and ties the folder to it.
open_job() {
    job=$(realpath -- "$1") PASSES=''
    # shellcheck source=examples/cluster/job.sh
    . "$job"
    mkdir -p "$place"
    local record fresh
    record="$parts parts of the job $(describe_job | sha256sum)"
    if [ ! -e "$FOLDER/job" ]; then
        fresh=$(mktemp "$FOLDER/job-XXXXXX")
        echo "$record" >"$fresh" && chmod a+r "$fresh" && sync "$fresh"
        mv -n "$fresh" "$FOLDER/job" || true # another part may have been first
        rm -f "$fresh"
    fi
    [ "$(cat "$FOLDER/job")" = "$record" ] ||
        refuse "the folder holds the sums of another job, or of this one before it changed; give another folder"
}
