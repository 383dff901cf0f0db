# shellcheck shell=bash
# Sourced by the scripts: moves to the project's root, and installs and builds what they need.

cd "$(dirname "${BASH_SOURCE[0]}")/../.." || exit

# install_packages LIST...: installs what is missing from the named files of scripts/packages.
install_packages() {
    local list package missing=() as_root=()
    for list in "$@"; do
        while read -r package; do
            if [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" != installed ]; then
                missing+=("$package")
            fi
        done <"scripts/packages/$list"
    done
    [ ${#missing[@]} -gt 0 ] || return 0

    if [ "$(id -u)" -ne 0 ]; then
        if ! command -v sudo >/dev/null; then
            echo "Packages are missing. As root, run: apt-get install ${missing[*]}" >&2
            return 1
        fi
        as_root=(sudo)
    fi
    echo "Installing ${missing[*]}" >&2
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# configure FOLDER [MESON OPTION...]
configure() {
    [ -f "$1/build.ninja" ] || meson setup "$@" >/dev/null || {
        tail -n 20 "$1/meson-logs/meson-log.txt" >&2
        return 1
    }
}

# The program as users run it: build/sigstp.
build_release() {
    configure build
    ninja -C build --quiet
}

# The program and the unit tests under ASan and UBSan, in build/sanitized.
configure_sanitized() {
    configure build/sanitized -Dtests=true -Db_sanitize=address,undefined -Doptimization=1 \
        -Dc_args=-fno-sanitize-recover=all
}
