#!/bin/bash
# Usage: slurm.sh JOB FOLDER N [OPTION OF SBATCH]...
# Submits a job array of N parts and a merge that waits for all of them, once for each pass, and
# prints the job ids. Parts may be requeued or submitted again; none is counted twice.
# Slurm itself requeues a part only when its node fails, or when it is preempted under
# PreemptMode=REQUEUE. After a time limit or a failure, run the same command again.
# --array=0-LAST%K runs K parts at a time. If a submission fails, the earlier jobs are cancelled.
# The filters, these scripts, JOB and FOLDER must be visible on every node.
# shellcheck source=examples/cluster/common.sh
. "$(dirname "$(realpath -- "$0")")/common.sh"
open_folder "$2" "$3"
[[ $FOLDER != *\\* ]] || refuse "Slurm cannot write its logs to a folder with a backslash in its name" 2
options=() ids=() cluster=() first_waits=() array=${SBATCH_ARRAY_INX:-}
unset SBATCH_ARRAY_INX

# An array is only for the parts, and a dependency only for the first job.
read_options() {
    while [ $# -gt 0 ]; do
        case $1 in
        -a | --array) array=${2-none} && shift ;;
        -a* | --arr*=*) array=${1#-a} array=${array#*=} ;;
        -d | --dependency) first_waits=(--dependency="${2-}") && shift ;;
        -d* | --dep*=*) first_waits=("$1") ;;
        -D* | --chdir* | -Q | --quiet | --wrap* | --test-only | --arr* | --dep*)
            refuse "sbatch's $(printf %q "$1") does not suit this script" 2 ;;
        *) options+=("$1") ;;
        esac
        shift || true
    done
}
read_options "${@:4}"
[[ $array =~ ^(0-$((parts - 1)))?(%[0-9]+)?$ ]] ||
    refuse "--array must name all the parts, as 0-$((parts - 1)); add %K to run K at a time" 2
array=0-$((parts - 1))${BASH_REMATCH[2]}
open_job "$1"
forget_stale_sums

# Half a run is of no use, and would hold its nodes.
cancel_all() {
    [ ${#ids[@]} -gt 0 ] || return 0
    echo "${0##*/}: cancelling the jobs ${ids[*]}, since the rest could not be submitted" >&2
    scancel "${cluster[@]}" "${ids[@]}"
}
trap cancel_all EXIT

# For the plain sh that runs a wrapped command.
quote() { for word; do printf " '%s'" "${word//\'/\'\\\'\'}"; done; }

# submit COMMAND [OPTION]...: it waits for the job before it.
submit() {
    local after=("${first_waits[@]}") id
    [ ${#ids[@]} -eq 0 ] || after=(--dependency="afterok:${ids[-1]}" --kill-on-invalid-dep=yes)
    id=$(sbatch --parsable --requeue --open-mode=append --output="${FOLDER//%/%%}/slurm-%A-%a.log" \
        "${options[@]}" "${after[@]}" "${@:2}" --wrap="exec$1")
    [[ $id =~ ^([0-9]+)(\;(.+))?$ ]] || refuse "sbatch gave no job id, but $(printf %q "$id")"
    ids+=("${BASH_REMATCH[1]}") cluster=(${BASH_REMATCH[3]:+"--clusters=${BASH_REMATCH[3]}"})
}

[ -z "$PASSES" ] || submit "$(quote "$here/start.sh" "$job" "$FOLDER" "$parts")"
for ((pass = 1; pass <= ${PASSES:-1}; pass++)); do
    submit "$(quote "$here/shard.sh" "$job" "$FOLDER") \$SLURM_ARRAY_TASK_ID $parts ${PASSES:+$pass}" --array="$array"
    submit "$(quote "$here/merge.sh" "$FOLDER") $parts ${PASSES:+$pass}"
done
trap - EXIT
echo "${ids[*]}"
