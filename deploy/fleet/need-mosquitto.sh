#!/usr/bin/env bash
# Installs Mosquitto with apt, if it is missing and no password has to be asked for.

set -euo pipefail

if PATH=$PATH:/usr/sbin command -v mosquitto >/dev/null && command -v openssl >/dev/null; then
    exit
fi
apt=(env DEBIAN_FRONTEND=noninteractive apt-get --quiet --yes)
((EUID == 0)) || apt=(sudo --non-interactive "${apt[@]}")
if ! { "${apt[@]}" update && "${apt[@]}" install --no-install-recommends mosquitto openssl; }; then
    echo "Error: Mosquitto is missing. Install it with: sudo apt-get install mosquitto openssl" >&2
    exit 3
fi
