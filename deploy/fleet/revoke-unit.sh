#!/usr/bin/env bash
# Usage: revoke-unit.sh NAME [--old] [--dir FOLDER]
#
# Shuts a unit out for good, at once, even if it is connected. Its exams stay on the server.
# --old revokes only the certificates before its newest, for a unit too old to say which it uses.

# shellcheck source-path=SCRIPTDIR source=common.sh
source "$(dirname "$(realpath -- "$0")")/common.sh"

name="" old=false
while (($#)); do
    case $1 in
    -h | --help) usage && exit ;;
    --old) old=true ;;
    --dir) need_value "$@" && dir=$2 && shift ;;
    *) take_name "$1" ;;
    esac
    shift
done
check_unit_name
open_authority
[[ -n $(serials V)$(serials R) ]] || fail "No unit named $name was enrolled. Check the name."

if $old; then
    for serial in $(serials V | head -n -1); do
        revoke "$serial" superseded
    done
    publish_revocations
    tell_broker "Revoked all but the newest certificate of $name"
    exit
fi

for serial in $(serials V); do
    revoke "$serial" cessationOfOperation
done
publish_revocations
# The list is checked only when a client connects. This rule stops one that is connected.
grep -qxF "user $name" "$dir/broker/access.acl" ||
    printf '\nuser %s\ntopic deny #\n' "$name" >>"$dir/broker/access.acl"
rm -rf "${dir:?}/units/$name"
tell_broker "Revoked $name"
