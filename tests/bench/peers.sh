#!/bin/bash
# Times recover-signal beside RELION on the same data, and checks the other targets of the
# likelihood stage. Usage: peers.sh BENCH_PROGRAMS
# DATA names the folder of public files, and PARTS the parts to run. IMAGE and VOLUME may name the
# signals of the first two; the built-in ones are the default.
programs=$1
# RELION may name another build of relion_refine, and RELION_OPTIONS add to its command, such as --cpu.
export relion_refine=${RELION:+$(realpath "$RELION")} RELION_OPTIONS=${RELION_OPTIONS:-}
relion_refine=${relion_refine:-relion_refine}
image=${IMAGE:+$(realpath "$IMAGE")} volume=${VOLUME:+$(realpath "$VOLUME")}
# shellcheck source=tests/bench/measure.sh
. "$(dirname "$0")/measure.sh"
# shellcheck source=tests/bench/peers_averages.sh
. "$helpers/peers_averages.sh"
# shellcheck source=tests/bench/peers_maps.sh
. "$helpers/peers_maps.sh"
# shellcheck source=tests/bench/peers_movies.sh
. "$helpers/peers_movies.sh"

measure_sgemm "$programs"
if [ -n "${RELION:-}" ]; then
    echo "RELION is $relion_refine $RELION_OPTIONS, on one thread."
else
    echo "RELION is Debian's: in double precision, without its accelerated kernels, on one thread."
fi
run_parts images volumes tomograms fields growth betagal atoms apoferritin ctf movies threads
