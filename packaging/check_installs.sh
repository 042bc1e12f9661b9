#!/usr/bin/env bash
# Install Slewdeck as its users do, and run it there. As root, on Debian, with debootstrap.
#
#   check_installs.sh deb                  dist/*.deb, by apt, in a bare root with no Python
#   check_installs.sh python               a wheel and a git URL, each in an environment of its own
#   check_installs.sh clone [TEST_FILES]   ./run in a bare root that has only Python and git
#
# The last two take what is committed. PYTHON chooses the interpreter for `python`.
set -euo pipefail

checkout=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
root=$work/root
trap 'rm -rf --one-file-system "$work"' EXIT
cd "$work"

fail() {
    echo "check_installs: $*" >&2
    exit 1
}

# The mounts are in a namespace of their own, so they end with the command.
inside() {
    # shellcheck disable=SC2016 # the inner shell expands them
    unshare --mount sh -ec 'mount -t proc proc "$0/proc"; mount --rbind /dev "$0/dev"
        exec chroot "$0" "$@"' "$root" \
        env -i HOME=/root LANG=C.UTF-8 PATH=/usr/sbin:/usr/bin DEBIAN_FRONTEND=noninteractive "$@"
}

as_student() { inside runuser -u student -- env HOME=/home/student "$@"; }

apt_install() { inside apt-get install -qq -y --no-install-recommends "$@" >apt.log; }

make_root() {
    # shellcheck disable=SC1091
    debootstrap --variant=minbase "$(. /etc/os-release && echo "$VERSION_CODENAME")" "$root" \
        >debootstrap.log || fail "debootstrap failed: $(tail -n 3 debootstrap.log)"
    cp /etc/hosts "$root/etc/"
    inside apt-get update -qq
}

kernels() { find "$root/home/student/.cache/slewdeck" -name '*.kernel' -printf '%p %T@\n' | sort; }

check_deb() {
    cp "$checkout"/dist/slewdeck_*.deb slewdeck.deb
    make_root
    mv slewdeck.deb "$root/tmp/"
    apt_install /tmp/slewdeck.deb
    if inside sh -c 'command -v python3 || command -v python'; then fail "the root has Python"; fi
    grep -q dialout apt.log || fail "installing gave no hint on serial ports"
    # With no screen, selftest does not load the plug-ins for X11 and Wayland.
    inside env LD_LIBRARY_PATH=/opt/slewdeck/_internal \
        find /opt/slewdeck -type f -name '*.so*' -exec ldd {} + >ldd.log
    if grep 'not found' ldd.log; then fail "the package does not declare these"; fi

    inside useradd --create-home student
    as_student env -C /usr/share slewdeck selftest

    compiled=$(kernels)
    [ -n "$compiled" ] || fail "the compiled simulator was not kept"
    as_student env -C /tmp slewdeck simulate airbearing >/dev/null
    [ "$(kernels)" = "$compiled" ] || fail "a start from another folder compiled again"

    inside apt-get purge -qq -y slewdeck >/dev/null
    [ ! -e "$root/opt/slewdeck" ] || fail "removing the package leaves /opt/slewdeck"
}

check_python() {
    git clone -q "$checkout" clone
    for source in wheel git; do
        "${PYTHON:-python3}" -m venv "$source"
        if [ "$source" = wheel ]; then
            wheel/bin/pip wheel -q --no-deps ./clone
            rm -rf clone
            wheel/bin/pip install -q ./slewdeck-*.whl
        else
            git/bin/pip install -q "git+file://$checkout"
        fi
        "$source/bin/slewdeck" selftest
        "$source/bin/slewdeck" firmware "sketchbook-$source" >/dev/null
    done
}

check_clone() {
    make_root
    apt_install python3 git ca-certificates
    # A network that inspects TLS has an authority of its own, which only the host knows.
    cp /etc/ssl/certs/ca-certificates.crt "$root/etc/ssl/host.crt"
    git clone -q "$checkout" "$root/root/slewdeck"
    inside env -C /root/slewdeck PIP_CERT=/etc/ssl/host.crt ./run selftest
    inside env -C /root/slewdeck PIP_CERT=/etc/ssl/host.crt ./run test "$@"
}

case ${1:-} in
deb | python | clone) "check_$1" "${@:2}" ;;
*) fail "say deb, python or clone" ;;
esac
echo "check_installs: $1 passed"
