# shellcheck shell=bash
# Shared by the server's scripts. Each sets `dir`, the server's folder.

set -euo pipefail
umask 077
export LC_ALL=C

SYSTEM_DIR=/etc/wavefive-server
dir=$SYSTEM_DIR

fail() {
    echo "Error: $1" >&2
    exit "${2:-2}"
}

# Prints the comment at the top of the script.
usage() {
    sed -n '2,/^$/s/^# \{0,1\}//p' "$0"
}

need_value() {
    [[ -n ${2:-} ]] || fail "$1 needs a value. See \`$0 --help\`."
}

# Takes the argument that is no option as `name`.
take_name() {
    [[ $1 != -* && -z ${name:-} ]] || fail "Unexpected argument: $1. See \`$0 --help\`."
    name=$1
}

check_unit_name() {
    [[ $name =~ ^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$ ]] ||
        fail "Give the unit's name: up to 64 letters, digits, dots, dashes and underscores."
    [[ $name != collector ]] || fail "The name 'collector' is the server's. Choose another."
}

# One script at a time, since `openssl ca` does not lock its index.
open_authority() {
    [[ -w $dir/authority/index.txt ]] ||
        fail "Cannot use a server in $dir. Run setup-server.sh first, use sudo, or give --dir."
    dir=$(realpath -- "$dir")
    exec 9>"$dir/authority/lock"
    flock 9
}

# OpenSSL talks even when all is well.
run_openssl() {
    local said
    said=$(cd "$dir/authority" && openssl "$@" 2>&1) || fail "openssl $1 failed: $said" 3
}

new_key() {
    run_openssl req -config authority.cnf -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes "$@"
}

# issue NAME client|server FOLDER. It is valid from yesterday, for clocks that are a little slow.
issue() {
    mkdir -p "$3"
    new_key -subj "/CN=$1" -keyout new.key -out new.csr
    run_openssl ca -config authority.cnf -batch -notext -extensions "$2" \
        -startdate "$(date -u -d yesterday +%y%m%d%H%M%SZ)" -in new.csr -out new.crt
    # Written in place, so that a renewed file keeps its owner.
    cat "$dir/authority/new.key" >"$3/$2.key"
    cat "$dir/authority/new.crt" >"$3/$2.crt"
    cat "$dir/authority/ca.crt" >"$3/ca.crt"
    rm "$dir/authority"/new.{key,csr,crt}
}

# serials V|R: of the certificates for `name` that are valid, or revoked.
serials() {
    awk -F '\t' -v state="$1" -v subject="/CN=$name" '$1 == state && $6 == subject { print $4 }' \
        "$dir/authority/index.txt"
}

# revoke SERIAL REASON. The mark outlasts a script that is cut short.
revoke() {
    touch "$dir/authority/unpublished"
    run_openssl ca -config authority.cnf -revoke "issued/$1.pem" -crl_reason "$2"
}

publish_revocations() {
    run_openssl ca -config authority.cnf -gencrl -out revoked.crl
    cat "$dir/authority/revoked.crl" >"$dir/broker/revoked.crl"
    rm -f "$dir/authority/unpublished"
}

# tell_broker DONE
tell_broker() {
    local pid
    # After a crash, the number in the file may be another program's.
    pid=$(cat "$dir/broker/state/mosquitto.pid" 2>/dev/null || true)
    if [[ $pid =~ ^[0-9]+$ && $(cat "/proc/$pid/comm" 2>/dev/null) == mosquitto ]]; then
        kill -HUP "$pid" || fail "$1, but the broker could not be told. Restart it." 3
        echo "$1, and told the broker."
    else
        echo "$1. No running broker was found: it takes effect when the broker starts."
    fi
}
