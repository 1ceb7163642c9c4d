#!/usr/bin/env bash
# Usage: install.sh [--role ROLE] [--build BUILD] [--dac OVERLAY] [--root DIR] [--dry-run]
#
# Installs wavefive on 64-bit Raspberry Pi OS, Bookworm or Trixie, or the fleet's server on Debian.
# Run it again to upgrade: exams, calibration and settings are kept.
#
#   --role     unit (the default): the screens and the upload. server: collector and dashboard.
#   --build    For a first install: hackeeg (over USB), or spi (the default).
#   --dac      hifiberry-dacplus-std (the default), hifiberry-dacplus or iqaudio-dacplus.
#   --root     Write the files under DIR and touch nothing else: no packages, users or services.
#   --dry-run  Say what would be done, and do none of it.
set -euo pipefail
umask 022

here=$(dirname "$(realpath -- "$0")")
source=$(dirname "$here")
role=unit build="" dac="" root="" dry_run=false reboot=false
declare -A card_of=(
    [hifiberry-dacplus-std]=sndrpihifiberry
    [hifiberry-dacplus]=sndrpihifiberry
    [iqaudio-dacplus]=IQaudIODAC
)
declare -A services_of=([unit]="ui sync" [server]="collector dashboard")

fail() {
    echo "Error: $1" >&2
    exit "${2:-2}"
}

read_options() {
    while (($#)); do
        [[ $1 != --*=* ]] || set -- "${1%%=*}" "${1#*=}" "${@:2}"
        case $1 in
        --role | --build | --dac | --root)
            [[ -n ${2:-} && $2 != --* ]] || fail "$1 needs a value. See \`$0 --help\`."
            printf -v "${1#--}" %s "$2"
            shift
            ;;
        --dry-run) dry_run=true ;;
        -h | --help) sed -n '2,/^[^#]/s/^# \?//p' "$0" && exit ;;
        *) fail "There is no option $1. See \`$0 --help\`." ;;
        esac
        shift
    done
    [[ -n ${services_of[$role]:-} ]] || fail "--role is $role. Choose unit or server."
    [[ $build =~ ^(hackeeg|spi|)$ ]] || fail "--build is $build. Choose hackeeg or spi."
    [[ -z $dac || -n ${card_of[$dac]:-} ]] || fail "--dac is $dac. Choose from: ${!card_of[*]}."
    [[ -z $root ]] || root=$(realpath -m -- "$root")
    [[ $root != / ]] || fail "--root / is this machine. To install on it, leave --root out."
    [[ -z $root || ! -e $root || -d $root ]] || fail "$root is not a folder. Give --root one."
}

check_machine() {
    ((EUID == 0)) || fail "Installing needs root. Use sudo, or try --dry-run."
    [[ -d /run/systemd/system ]] || fail "systemd is not running here. Use --root DIR." 3
    python3 -c 'import sys; sys.exit(sys.version_info < (3, 11) or sys.maxsize < 2**32)' ||
        fail "wavefive needs 64-bit Python 3.11 or later. Use 64-bit Bookworm or Trixie." 3
    [[ $role != unit || -f $boot/config.txt ]] ||
        fail "This is no Raspberry Pi: $boot/config.txt is missing. Try \`make demo\`." 3
}

run() {
    if $dry_run; then echo "Would run: $*"; else "$@"; fi
}

# For what changes the running system, which --root must leave alone.
run_live() {
    [[ -n $root ]] || run "$@"
}

make_folder() {
    # A mounted image may hold links that point into this machine.
    [[ $(realpath -m -- "$1")/ == "$root"/* ]] || fail "$1 leads out of $root. Remove that link."
    $dry_run || mkdir -p -- "$1"
}

# put MODE PATH, with the text on standard input. A power cut leaves the old file or the new.
put() {
    local text
    text=$(cat)
    make_folder "$(dirname "$2")"
    [[ ! -f $2 || $(<"$2") != "$text" ]] || return 0
    [[ $2 != "$boot"/* ]] || reboot=true
    if $dry_run; then
        echo "Would write: $2"
        return
    fi
    rm -f -- "$2.new"
    printf '%s\n' "$text" >"$2.new"
    # The boot partition is FAT, and has no modes.
    [[ $2 == "$boot"/* ]] || chmod "$1" "$2.new"
    sync -- "$2.new"
    mv -fT -- "$2.new" "$2"
    echo "Wrote $2"
}

link() {
    make_folder "$(dirname "$2")"
    [[ $(readlink -- "$2") == "$1" ]] || run ln -sfnT -- "$1" "$2"
}

source_files() {
    (cd "$source" && find README.md constraints.txt pyproject.toml deploy docs edge_app \
        firmware_bridge stimuli systemd wavefive_errors -name __pycache__ -prune -o -type f \
        -print0 | LC_ALL=C sort -z)
}

# Each version gets a folder of its own, so a failed upgrade leaves the old one running.
install_program() {
    local opt=$root/opt/wavefive extras=() digest release current old
    [[ $role != unit && ! -f $units/wavefive-ui.service ]] || extras+=(pi)
    [[ $role != server && ! -f $units/wavefive-collector.service ]] || extras+=(server)
    digest=$({ echo "${extras[*]}" && source_files | (cd "$source" && xargs -0 sha256sum); } |
        sha256sum)
    release=releases/${digest:0:12}
    make_folder "$opt/$release"
    [[ -d $opt/$release/source ]] || run copy_source "$opt/$release"
    [[ -f $opt/$release/venv/complete ]] || run_live "$opt/$release/source/deploy/build-venv.sh" \
        "$opt/$release/venv" "$(IFS=, && echo "${extras[*]}")"

    current=$(readlink -- "$opt/current" || true)
    [[ -z $current || $current == "$release" ]] || link "$current" "$opt/previous"
    link "$release" "$opt/current"
    for old in "$opt"/releases/*; do
        case releases/${old##*/} in
        "$release" | "$(readlink -- "$opt/previous" || true)" | "$current") ;;
        *) [[ ! -e $old ]] || run rm -rf -- "$old" ;;
        esac
    done
    put 755 "$root/usr/local/bin/wavefive" <"$here/files/wavefive"
}

copy_source() {
    rm -rf -- "$1/copying"
    mkdir -- "$1/copying"
    source_files | (cd "$source" && xargs -0 cp --parents --no-preserve=all -t "$1/copying")
    find "$1/copying" -name '*.sh' -exec chmod 755 {} +
    mv -- "$1/copying" "$1/source"
}

set_up_unit() {
    local data=$root/var/lib/wavefive config=""
    if [[ -z $dac && -f $boot/wavefive.txt ]]; then
        dac=$(sed -n 's/^dtoverlay=\(..*\)/\1/p' "$boot/wavefive.txt" | tail -n 1)
    fi
    dac=${dac:-hifiberry-dacplus-std}
    put 644 "$boot/wavefive.txt" < <(sed "s/@DAC@/$dac/" "$here/files/boot.txt")
    [[ ! -f $boot/config.txt ]] || config=$(<"$boot/config.txt")$'\n\n'
    if [[ $'\n'$config != *$'\ninclude wavefive.txt'* ]]; then
        put 644 "$boot/config.txt" <<<"${config}[all]"$'\ninclude wavefive.txt'
    fi

    put 644 "$root/etc/udev/rules.d/70-wavefive.rules" <"$here/files/hackeeg.rules"
    run_live udevadm control --reload
    run_live udevadm trigger --subsystem-match=tty

    make_folder "$data"
    run chmod 700 "$data"
    local card=${card_of[$dac]:-0}
    if [[ ! -e $data/settings.toml ]]; then
        put 600 "$data/settings.toml" < <(
            sed "s/@CARD@/$card/; s/@BUILD@/${build:-spi}/" "$here/files/settings.toml"
        )
    elif $reboot && ! grep -q "$card" "$data/settings.toml"; then
        echo "Check sound_card in $data/settings.toml: this DAC is usually \"$card\"."
    fi
    if [[ -n $build && -e $data/settings.toml ]] &&
        ! grep -Eq "^front_end *= *.$build" "$data/settings.toml"; then
        echo "Your settings were kept. Set front_end = \"$build\" in $data/settings.toml,"
        echo "with the other settings that docs/builds.md gives."
    fi
    run_live chown -R wavefive:wavefive "$data"
}

set_up_server() {
    local name
    for name in collector dashboard; do
        [[ -e $root/etc/wavefive/$name.env ]] ||
            put 644 "$root/etc/wavefive/$name.env" <<<"${name^^}_OPTIONS="
    done
}

install_services() {
    local name
    for name in ${services_of[$role]}; do
        name=wavefive-$name.service
        put 644 "$units/$name" <"$source/systemd/$name"
        link "../$name" "$units/multi-user.target.wants/$name"
    done
    run_live systemctl daemon-reload
    for name in ${services_of[$role]}; do
        if [[ $name == ui ]] && exam_is_running; then
            echo "An exam is running, so the screens stay as they are until the next restart."
        else
            run_live systemctl try-restart "wavefive-$name.service"
        fi
    done
}

exam_is_running() {
    local mark
    for mark in "$root"/var/lib/wavefive/running/*; do
        [[ ! -f $mark ]] || flock --shared --nonblock 9 9<"$mark" || return 0
    done
    return 1
}

read_options "$@"
units=$root/etc/systemd/system boot=$root/boot/firmware
[[ -f $boot/config.txt || ! -f $root/boot/config.txt ]] || boot=$root/boot
[[ -n $root ]] || $dry_run || check_machine
trap '(($? == 0)) || echo "The installer stopped. Mend that, and run it again; no data is lost." >&2' EXIT

mapfile -t packages <"$here/apt-packages.txt"
run_live apt-get update
run_live apt-get install --yes --no-install-recommends "${packages[@]}"
put 644 "$root/etc/sysusers.d/wavefive-$role.conf" <"$here/files/users-$role.conf"
run_live systemd-sysusers "/etc/sysusers.d/wavefive-$role.conf"
install_program
"set_up_$role"
install_services

if $dry_run; then
    echo "Nothing was changed."
elif [[ -n $root ]]; then
    echo "The files are in $root. To add packages and users, boot it and run:"
    echo "  sudo /opt/wavefive/current/source/deploy/install.sh --role $role"
elif $reboot; then
    echo "Installed. Reboot, then run \`wavefive selftest\` and \`wavefive calibrate\`."
else
    echo "Installed."
fi
