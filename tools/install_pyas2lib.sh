#!/bin/sh
# Makes .venv-as2, which holds pyas2lib: the AS2 counterpart of the tests and benchmarks.
# It is GPL, so it stays out of the gateway's own environment. Running this again changes nothing.
set -eu
cd "$(dirname "$0")/.."
venv=.venv-as2

imports() { "$venv/bin/python" -c "import pyas2lib" 2>/dev/null; }

imports && exit 0
"${PYTHON:-python3}" -m venv "$venv"
"$venv/bin/python" -m pip install --quiet --disable-pip-version-check pyas2lib==1.4.4
imports && exit 0

# The released oscrypto misreads an OpenSSL version such as 3.0.19. Debian's package has the fix.
debian=/usr/lib/python3/dist-packages/oscrypto
if [ ! -d "$debian" ]; then
    scratch=$(mktemp -d)
    trap 'rm -rf "$scratch"' EXIT
    if ! (cd "$scratch" && apt-get -qq download python3-oscrypto && dpkg-deb -x ./*.deb .); then
        echo "pyas2lib needs Debian's python3-oscrypto: run apt-get update, or install it, and try again" >&2
        exit 1
    fi
    debian=$scratch$debian
fi
packages=$("$venv/bin/python" -c "import sysconfig; print(sysconfig.get_path('purelib'))")
rm -rf "$packages/oscrypto"
cp -RL "$debian" "$packages/oscrypto"
"$venv/bin/python" -c "import pyas2lib"
