#!/bin/bash
# Usage: parallel.sh JOB FOLDER N [OPTION OF GNU PARALLEL]...
# Runs a job in N parts, and merges them in FOLDER. After a failure, run it again.
# shellcheck source=examples/cluster/common.sh
. "$(dirname "$(realpath -- "$0")")/common.sh"
# These would change which words a part gets, or leave parts out.
for option in "${@:4}"; do
    [[ ! ${option%%=*} =~ ^(-[nNLlXmaCdIE].*|--(max-(args|lines|replace-args)|xargs|pipe.*|arg-file|col-?sep|delimiter|header|dry-?run|resume.*|retry-failed))$ ]] ||
        refuse "GNU parallel's $(printf %q "$option") does not suit this script, which hands out the parts and resumes by itself" 2
done
open_folder "$2" "$3"
open_job "$1"
forget_stale_sums
[ -z "$PASSES" ] || "$here/start.sh" "$job" "$FOLDER" "$parts"
for ((pass = 1; pass <= ${PASSES:-1}; pass++)); do
    # Names go in as input, because GNU parallel expands braces in its command.
    for ((part = 0; part < parts; part++)); do
        printf '%s\0' "$here/shard.sh" "$job" "$FOLDER" "$part" "$parts" "${PASSES:+$pass}"
    done | parallel --null -N 6 "${@:4}" bash
    "$here/merge.sh" "$FOLDER" "$parts" "${PASSES:+$pass}"
done
