#!/bin/sh
# A C compiler and linker for glibc 2.28, which RHEL 8 and its kin have.
exec cargo-zigbuild zig cc -- -g -target "$(uname -m)-linux-gnu.2.28" "$@"
