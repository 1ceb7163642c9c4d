#!/usr/bin/env bash
# Usage: finish-renewals.sh LIST [--dir FOLDER]
#
# Revokes each certificate that a newer one has replaced. LIST is the collector's file
# `certificates-in-use`. The server runs this by itself.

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
[[ -f $name && -r $name ]] || fail "Give the collector's file \`certificates-in-use\`."
open_authority

# The index is in the order of issue. A serial that is not valid for its name changes nothing.
replaced=$(awk -F '\t' '
    FILENAME == ARGV[1] { split($0, word, " "); in_use["/CN=" word[1]] = word[2]; next }
    $1 != "V" { next }
    $4 "" == in_use[$6] { printf "%s", earlier[$6] }
    { earlier[$6] = earlier[$6] " " $4 }' <(cat -- "$name") "$dir/authority/index.txt")
for serial in $replaced; do
    revoke "$serial" superseded
done
if [[ -e $dir/authority/unpublished ]]; then
    publish_revocations
    tell_broker "Revoked the certificates that were replaced"
fi
