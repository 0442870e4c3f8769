#!/bin/sh
# Follows docs/install.md outside the checkout, against a staged install and against the archive.
# usage: test.sh pkg-config|cmake STAGED_PREFIX ARCHIVE
set -eu
tool=$1 checkout=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# The page's code block in language $1 that contains $2.
from_manual() { sh "$checkout/ffi-tests/code-block.sh" "$checkout/docs/install.md" "$1" "$2"; }

cp -R "$2" "$work/installed"
tar -xf "$3" -C "$work"
for PREFIX in "$work/installed" "$work/$(basename "$3" .tar.gz)"; do
    export PREFIX
    "$PREFIX/bin/trsolve" --version
    cd "$(mktemp -d "$work/consumer.XXXXXX")"
    if [ "$tool" = pkg-config ]; then
        cp "$checkout/examples-c/rosenbrock.c" program.c
        from_manual sh 'pkg-config --cflags' | sh -eu
        ldd program | grep -F "$PREFIX/"
    else
        sh "$checkout/ffi-tests/code-block.sh" "$checkout/docs/cpp.md" cpp Rosenbrock > program.cpp
        from_manual cmake find_package > CMakeLists.txt
        echo 'add_executable(program-static program.cpp)
              target_link_libraries(program-static trsolve::static)' >> CMakeLists.txt
        from_manual sh CMAKE_PREFIX_PATH | sh -eu > /dev/null
        cd build
    fi
    ./program | grep -Fx 'x = (1.000000, 1.000000)'
    ./program-static | grep -Fx 'x = (1.000000, 1.000000)'
    if ldd program-static | grep libtrsolve; then exit 1; fi
done
