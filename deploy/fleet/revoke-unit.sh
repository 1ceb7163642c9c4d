#!/usr/bin/env bash
# Usage: revoke-unit.sh NAME [--dir FOLDER]
#
# Shuts a unit out for good, at once, even if it is connected. Its exams stay on the server.

# shellcheck source-path=SCRIPTDIR source=common.sh
source "$(dirname "$(realpath -- "$0")")/common.sh"

name=""
while (($#)); do
    case $1 in
    -h | --help) usage && exit ;;
    --dir) need_value "$@" && dir=$2 && shift ;;
    *) take_name "$1" ;;
    esac
    shift
done
check_unit_name
open_authority
[[ -n $(serials V)$(serials R) ]] || fail "No unit named $name was enrolled. Check the name."

for serial in $(serials V); do
    run_openssl ca -config authority.cnf -revoke "issued/$serial.pem"
done
publish_revocations
# The list is checked only when a client connects. This rule stops one that is connected.
grep -qxF "user $name" "$dir/broker/access.acl" ||
    printf '\nuser %s\ntopic deny #\n' "$name" >>"$dir/broker/access.acl"
rm -rf "${dir:?}/units/$name"

# After a crash, the number in the file may be another program's.
pid=$(cat "$dir/broker/state/mosquitto.pid" 2>/dev/null || true)
if [[ $pid =~ ^[0-9]+$ && $(cat "/proc/$pid/comm" 2>/dev/null) == mosquitto ]]; then
    kill -HUP "$pid" || fail "$name is revoked, but the broker could not be told. Restart it." 3
    echo "Revoked $name, and told the broker."
else
    echo "Revoked $name. No running broker was found: it takes effect when the broker starts."
fi
