#!/usr/bin/env bash
# Usage: enrol-unit.sh NAME [--renew] [--dir FOLDER]
#
# Makes the folder that a unit needs to join the fleet: its name and certificate, the broker's
# address and the site's pseudonym key. --renew gives an enrolled unit a new certificate,
# and the old one is revoked once the unit has connected with the new.

# shellcheck source-path=SCRIPTDIR source=common.sh
source "$(dirname "$(realpath -- "$0")")/common.sh"

name="" renew=false
while (($#)); do
    case $1 in
    --renew) renew=true ;;
    --dir) need_value "$@" && dir=$2 && shift ;;
    -h | --help) usage && exit ;;
    *) take_name "$1" ;;
    esac
    shift
done
check_unit_name
open_authority
[[ -z $(serials R) || -n $(serials V) ]] || fail "$name was revoked, and stays so. Choose another name."
[[ -z $(serials V) ]] || $renew ||
    fail "$name is enrolled already. Choose another name, or add --renew for the same unit."

bundle=$dir/units/$name/fleet
issue "$name" client "$bundle"
cp "$dir/authority/pseudonym.key" "$bundle"
printf 'version = 1\nunit = "%s"\nbroker = "%s"\n' "$name" "$(<"$dir/authority/url")" \
    >"$bundle/identity.toml"

echo "Enrolled $name. Copy $bundle into the unit's data folder,"
echo "owned by the user who runs wavefive, and restart its \`wavefive sync\`."
echo "The folder holds secrets: delete this copy afterwards."
