# Sourced by the scripts beside it, from the project's top folder.

# Succeeds where apt may be used without a password.
may_install() {
    command -v apt-get >/dev/null && { [ "$(id -u)" = 0 ] || sudo -n true 2>/dev/null; }
}

install_packages() {
    may_install || { echo "Install these of Debian's packages first: $*" >&2; return 1; }
    if [ "$(id -u)" = 0 ]; then as_root=; else as_root=sudo; fi
    $as_root apt-get update -q
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qy --no-install-recommends "$@"
}

# Whether the folder $1 was built from today's requirements and script.
is_current() {
    [ "$(cat "$1/built" 2>/dev/null)" = "$(cat requirements/*.txt "$0" | cksum)" ]
}

mark_current() {
    cat requirements/*.txt "$0" | cksum >"$1/built"
}
