#!/bin/bash
# Usage: slurm.sh JOB FOLDER N [OPTION OF SBATCH]...
# Submits a job array of N parts and a merge that waits for all of them, once for each pass, and
# prints the job ids. Parts may be requeued or submitted again; none is counted twice.
# The filters, these scripts, JOB and FOLDER must be visible on every node.
# shellcheck source=examples/cluster/common.sh
. "$(dirname "$(realpath -- "$0")")/common.sh"
open_folder "$2" "$3"
[[ $FOLDER != *\\* ]] || refuse "Slurm cannot write its logs to a folder with a backslash in its name" 2
open_job "$1"
options=("${@:4}") ids=()

# For the plain sh that runs a wrapped command.
quote() { for word; do printf " '%s'" "${word//\'/\'\\\'\'}"; done; }

# submit COMMAND [OPTION]...: it waits for the job before it.
submit() {
    local after=() id
    [ ${#ids[@]} -eq 0 ] || after=(--dependency="afterok:${ids[-1]}" --kill-on-invalid-dep=yes)
    id=$(sbatch --parsable --requeue --open-mode=append --output="${FOLDER//%/%%}/slurm-%A-%a.log" \
        "${options[@]}" "${after[@]}" "${@:2}" --wrap="exec$1")
    ids+=("${id%%;*}")
}

[ -z "$PASSES" ] || submit "$(quote "$here/start.sh" "$job" "$FOLDER" "$parts")"
for ((pass = 1; pass <= ${PASSES:-1}; pass++)); do
    submit "$(quote "$here/shard.sh" "$job" "$FOLDER") \$SLURM_ARRAY_TASK_ID $parts ${PASSES:+$pass}" --array="0-$((parts - 1))"
    submit "$(quote "$here/merge.sh" "$FOLDER") $parts ${PASSES:+$pass}"
done
echo "${ids[*]}"
