#!/bin/sh
# shellcheck disable=SC2016 # The backticks are Julia's and Markdown's.
# Adds the package from a git URL, as a user would, then runs its tests and the manual's examples.
# Usage: install.sh LIBRARY_DIR SCRATCH_DIR, from the project's root. It needs no network.
set -eu
libraries=$1
scratch=$2

# A repository of the files as they are now, committed or not.
rm -rf "$scratch"
mkdir -p "$scratch/repository/bindings" "$scratch/depot/registries/Empty"
cp -R bindings/julia "$scratch/repository/bindings"
git -C "$scratch/repository" init --quiet
git -C "$scratch/repository" add .
git -C "$scratch/repository" -c user.name=test -c user.email= -c commit.gpgsign=false \
  commit --quiet --message 'The package'

# Pkg downloads the General registry unless it finds another.
cat >"$scratch/depot/registries/Empty/Registry.toml" <<END
name = "Empty"
uuid = "00000000-0000-4000-8000-000000000000"
[packages]
END
export JULIA_DEPOT_PATH="$scratch/depot:" JULIA_PROJECT="$scratch/project"
export JULIA_PKG_OFFLINE=true JULIA_PKG_SERVER=
export TRSOLVE_LIBRARY="$libraries/libtrsolve.so"

julia --startup-file=no -e 'using Pkg
  Pkg.add(url = "file://" * ARGS[1], subdir = "bindings/julia")
  Pkg.test("TRSolve"; julia_args = `--threads=2 --check-bounds=auto`)' "$scratch/repository"

echo 'The examples of docs/julia.md, with the library found by the loader'
sed -n '/^```julia$/,/^```$/{/^```/!p;}' docs/julia.md >"$scratch/examples.jl"
test -s "$scratch/examples.jl"
(cd "$scratch" && TRSOLVE_LIBRARY='' LD_LIBRARY_PATH="$libraries" julia --startup-file=no examples.jl)

echo 'A missing library is explained'
TRSOLVE_LIBRARY="$scratch/absent.so" julia --startup-file=no -e 'using TRSolve' 2>&1 |
  grep 'cannot load .*absent.so. Set TRSOLVE_LIBRARY'
