#!/bin/bash
# Usage: parallel.sh JOB FOLDER N [OPTION OF GNU PARALLEL]...
# Runs a job in N parts and writes FOLDER/sums.orb. After a failure, run it again.
set -euo pipefail
here=$(dirname "$(realpath "$0")")
seq 0 $(($3 - 1)) | parallel --quote "${@:4}" "$here/shard.sh" "$1" "$2" {} "$3"
"$here/merge.sh" "$2" "$3"
