#!/usr/bin/env bash
# Usage: setup-server.sh HOST [--port PORT] [--bind ADDRESS] [--dir FOLDER]
#
# Sets up the fleet's server. HOST is the name or address that the units will reach it at.
# As root on Debian, it installs and starts the broker, the collector and the dashboard.
# With --dir it only writes certificates and configuration there, and says how to start them.
# Run it again to upgrade or to renew the server's certificates: enrolled units keep working.

here=$(dirname "$(realpath -- "$0")")
# shellcheck source-path=SCRIPTDIR source=common.sh
source "$here/common.sh"

name="" port="" bind=""
while (($#)); do
    case $1 in
    --dir) need_value "$@" && dir=$2 && shift ;;
    --port) need_value "$@" && port=$2 && shift ;;
    --bind) need_value "$@" && bind=$2 && shift ;;
    -h | --help) usage && exit ;;
    *) take_name "$1" ;;
    esac
    shift
done
dir=$(realpath -m -- "$dir")
if [[ -r $dir/broker/mosquitto.conf ]]; then
    read -r _ old_port old_bind < <(grep '^listener ' "$dir/broker/mosquitto.conf")
fi
port=${port:-${old_port:-8883}} bind=${bind:-${old_bind:-}}

[[ $name =~ ^[A-Za-z0-9:][A-Za-z0-9.:-]*$ && ($name != *:* || $name == *:*:*) ]] ||
    fail "Give the server's host name or address, without a port. See \`$0 --help\`."
[[ $port =~ ^[1-9][0-9]{0,4}$ && $port -le 65535 ]] || fail "--port must be from 1 to 65535."
[[ $bind =~ ^[A-Za-z0-9.:-]*$ ]] || fail "--bind must be an address of this machine."
[[ $dir != *[\|\&\\$'\n']* ]] || fail "The folder's path may not hold |, & or \\. Choose another."
command -v openssl >/dev/null || fail "OpenSSL is missing. Run: sudo apt-get install openssl" 3

make_authority() {
    mkdir -p "$dir"/authority/issued "$dir"/broker/state "$dir"/units ||
        fail "Cannot write in $dir. Choose another folder with --dir."
    touch "$dir/authority/index.txt"
    open_authority
    local kind=DNS
    [[ ! $name =~ ^[0-9.]+$ && $name != *:* ]] || kind=IP
    # Units that were enrolled under an earlier name must still be able to verify the server.
    printf '%s\n' "$kind:$name" DNS:localhost IP:127.0.0.1 >>"$dir/authority/names"
    {
        cat "$here/authority.cnf"
        echo "subjectAltName = $(sort -u "$dir/authority/names" | paste -sd,)"
    } >"$dir/authority/authority.cnf"
    if [[ ! -f $dir/authority/ca.crt ]]; then
        run_openssl rand -hex -out pseudonym.key 32
        new_key -x509 -extensions authority -days 10950 -subj "/CN=wavefive fleet authority" \
            -keyout ca.key -out ca.crt
    fi
}

# configure USER: the one that Mosquitto runs as.
configure() {
    make_authority
    issue "wavefive broker" server "$dir/broker"
    issue collector client "$dir/collector"
    publish_revocations
    [[ -f $dir/broker/access.acl ]] || cat "$here/access.acl" >"$dir/broker/access.acl"
    sed -e "s|@PORT@|$port|; s| @BIND@|${bind:+ $bind}|; s|@USER@|$1|; s|@DIR@|$dir|" \
        -e '1s/.*/# Written by setup-server.sh, and again each time it is run./' \
        "$here/mosquitto.conf" >"$dir/broker/mosquitto.conf"
    local host=$name
    [[ $host != *:* ]] || host="[$host]"
    url=mqtts://$host:$port
    echo "$url" >"$dir/authority/url"
    # The collector takes the short way, unless the broker listens on one other address only.
    local_url=mqtts://localhost:$port
    [[ $bind =~ ^(|0\.0\.0\.0|127\.0\.0\.1|localhost)$ ]] || local_url=$url
}

start_services() {
    chmod 755 "$dir"
    chown -R mosquitto: "$dir/broker"
    chown -R wavefive-collector: "$dir/collector"
    # To find a baby by the hospital's id.
    install -d -m 700 -o wavefive-collector "$dir/dashboard"
    install -m 600 -o wavefive-collector "$dir/authority/pseudonym.key" "$dir/dashboard"
    echo "COLLECTOR_OPTIONS=--broker $local_url --certs $dir/collector" >/etc/wavefive/collector.env
    install -m 644 "$here"/wavefive-{broker.service,renewals.service,renewals.timer} \
        /etc/systemd/system
    systemctl daemon-reload
    systemctl enable wavefive-{broker,collector,dashboard}.service wavefive-renewals.timer
    systemctl restart wavefive-{broker,collector,dashboard}.service wavefive-renewals.timer
}

if [[ $dir == "$SYSTEM_DIR" ]]; then
    ((EUID == 0)) || fail "Installing the server needs root. Use sudo, or give --dir FOLDER."
    [[ -d /run/systemd/system ]] || fail "systemd is not running here. Give --dir FOLDER." 3
    (umask 022 && "$here/need-mosquitto.sh" && "$here/../install.sh" --role server)
    configure mosquitto
    start_services
    echo "The broker runs at $url, and the dashboard at http://127.0.0.1:8001/."
    echo "Enrol a unit with: sudo $here/enrol-unit.sh NAME"
else
    configure "$(id -un)"
    # One user has both the collector and the authority here, so no timer is needed.
    printf '#!/usr/bin/env bash\nexec %q --dir %q "$@" >&2\n' "$here/finish-renewals.sh" "$dir" \
        >"$dir/collector/on-new-certificate"
    chmod 700 "$dir/collector/on-new-certificate"
    echo "The server is set up in $dir. Start its three parts with:"
    printf '  %q -c %q\n' "$(PATH=$PATH:/usr/sbin command -v mosquitto || echo mosquitto)" \
        "$dir/broker/mosquitto.conf"
    printf '  wavefive collector --broker %q --certs %q --db %q\n' \
        "$local_url" "$dir/collector" "$dir/fleet.sqlite"
    printf '  wavefive dashboard --db %q\n' "$dir/fleet.sqlite"
    printf 'Enrol a unit with: %q NAME --dir %q\n' "$here/enrol-unit.sh" "$dir"
fi
