# Sourced by the other scripts, which set $scripts. `prepare run` brings .venv up to date, and
# `prepare EXTRA` adds that extra of pyproject.toml. When there is nothing to do, it starts no Python.

root=$(CDPATH='' cd -P -- "$scripts/.." && pwd)
venv=$root/.venv

prepare() {
    # The path counts too: an environment does not survive a move.
    fingerprint=$(
        set -- "$root/pyproject.toml" "$root/setup.py"
        if [ -z "${LAYERCAST_NO_COMPILE:-}" ]; then
            set -- "$@" "$root"/nodes/*.py "$root"/nodes/*/*.py
        fi
        for file in "$root"/nodes/*.[ch] "$root"/nodes/*/*.[ch] "$root"/nodes/*/*/*.[ch]; do
            if [ -f "$file" ]; then set -- "$@" "$file"; fi
        done
        { printf '%s\n' "$root"; cat "$@"; } | cksum
    )
    stamp=$venv/ready-$1
    if [ -x "$venv/bin/python" ] && [ -f "$stamp" ] &&
        { read -r installed && read -r asked_for; } <"$stamp" &&
        [ "$installed" = "$fingerprint" ] && [ "${PYTHON:-$asked_for}" = "$asked_for" ]; then
        return
    fi
    find_python
    "$python" -I "$root/scripts/install.py" "$1" "$fingerprint" </dev/null >&2
}

# With the extras that these arguments of a command need.
prepare_for() {
    if [ "${1:-}" = bench ]; then prepare bench; fi
    for argument; do
        case $argument in
            --video | --video=* | video=* | --vary=video=*) prepare video ;;
            --cluster | --cluster=*) prepare cluster ;;
        esac
    done
    prepare run
}

is_recent() {
    "$1" -I -c 'import sys; sys.exit(sys.version_info < (3, 11))' </dev/null >/dev/null 2>&1
}

find_python() {
    if [ -n "${PYTHON:-}" ]; then
        python=$PYTHON
        if is_recent "$python"; then return; fi
        printf 'Layercast needs Python 3.11 or later, and PYTHON=%s is not one.\n' "$PYTHON" >&2
        exit 2
    fi
    for python in python3 python python3.13 python3.12 python3.11 python3.14 python3.15; do
        if is_recent "$python"; then return; fi
    done
    echo 'Layercast needs Python 3.11 or later, and none is on PATH.' \
        'Install one, or name it with PYTHON=/path/to/python.' >&2
    exit 2
}
