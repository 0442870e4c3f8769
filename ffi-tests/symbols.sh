#!/bin/sh
# The library exports the header's functions and nothing else, and the tests call them all.
# usage: symbols.sh LIBRARY TEST_PROGRAM...
set -eu
library=$1
shift
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

grep -v '^//' include/trsolve.h | grep -o 'trsolve_[a-z0-9_]*(' | tr -d '(' | sort -u > "$work/declared"
nm -D --defined-only "$library" | awk '{ print $3 }' | sort -u > "$work/exported"
nm -u "$@" | grep -o 'trsolve_[a-z0-9_]*' | sort -u > "$work/tested"
diff -u "$work/declared" "$work/exported"
diff -u "$work/declared" "$work/tested"
readelf -d "$library" | grep -F '[libtrsolve.so.0]'
readelf -d "$library" | grep NODELETE
