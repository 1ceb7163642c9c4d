#!/usr/bin/env bash
# shellcheck disable=SC2317  # The functions are called by `trap` and `start`.
# Usage: demo.sh, with `wavefive` on the PATH. `make fleet-demo` sees to that.
#
# Runs a whole fleet on loopback, with mutual TLS: the broker, the collector, the dashboard and
# three units that screen virtual babies. Ctrl-C stops them all and removes their files.

set -euo pipefail
here=$(dirname "$(realpath -- "$0")")
PATH=$PATH:/usr/sbin
work=$(mktemp -d)
server=$work/server

# Each job is a process group, so that stopping it stops its children too.
groups=()
start() {
    set -m
    "$@" </dev/null &
    set +m
    groups+=("-$!")
    disown
}
stop_all() {
    trap '' INT TERM HUP
    if ((${#groups[@]})); then
        kill -TERM -- "${groups[@]}" 2>/dev/null || true
        for _ in {1..20}; do
            kill -0 -- "${groups[@]}" 2>/dev/null || break
            sleep 0.1
        done
        kill -KILL -- "${groups[@]}" 2>/dev/null || true
    fi
    rm -rf "$work"
}
trap stop_all EXIT
trap 'exit 0' INT TERM HUP

# screen UNIT FIRST_SEED PATIENT...: one baby after another.
screen() {
    local unit=$1 seed=$2 patient
    for patient in "${@:3}"; do
        WAVEFIVE_DATA_DIR=$work/$unit nice wavefive record --protocol screen --sim "$patient" \
            --seed $((++seed)) --patient "baby-$seed" --sample-rate-hz 8000 &>/dev/null || return
        echo "$unit screened a virtual patient: $patient."
    done
}

port=$(python3 -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])')
"$here/setup-server.sh" 127.0.0.1 --bind 127.0.0.1 --port "$port" --dir "$server" >/dev/null
start mosquitto -c "$server/broker/mosquitto.conf" 2>"$work/broker.log"
start env WAVEFIVE_DATA_DIR="$server" wavefive collector --broker "mqtts://127.0.0.1:$port" \
    --certs "$server/collector" --db "$server/fleet.sqlite" 2>"$work/collector.log"
for unit in ward-a ward-b clinic; do
    "$here/enrol-unit.sh" "$unit" --dir "$server" >/dev/null
    cp -r "$server/units/$unit" "$work/$unit"
    start env WAVEFIVE_DATA_DIR="$work/$unit" wavefive sync &>"$work/$unit.log"
done
until grep -q Connected "$work/collector.log"; do
    if ((SECONDS > 120)); then
        cat "$work"/*.log >&2
        echo "Error: the collector did not reach the broker. The lines above say why." >&2
        exit 3
    fi
    sleep 0.2
done

start wavefive dashboard --db "$server/fleet.sqlite" --port 0
start screen ward-a 10 newborn newborn newborn newborn
start screen ward-b 20 newborn restless newborn
start screen clinic 30 deaf newborn newborn
echo "The fleet is up. Its exams are simulated, so add ?simulated=1 to the dashboard's address."
echo "Ctrl-C stops it."
while kill -0 -- "${groups[1]}" 2>/dev/null; do
    sleep 0.5
done
echo "Error: the collector has stopped: $(tail -1 "$work/collector.log")" >&2
exit 3
