#!/bin/sh
# shellcheck disable=SC2016 # The backticks are Markdown's.
# Installs the wheel, and then the package from a git URL, in a new environment outside the checkout,
# and runs the manual's examples on each. Run it from the project's root, after `make wheel`.
set -eu
root=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# A repository of the files as they are now, committed or not.
mkdir "$scratch/repository"
cp -R Cargo.* LICENSE-* README.md build.rs src include cli bindings "$scratch/repository"
cd "$scratch"
git -C repository init --quiet
git -C repository add .
git -C repository -c user.name=test -c user.email= -c commit.gpgsign=false \
  commit --quiet --message 'The package'

for page in minimize least-squares equations constraints training steps python; do
    sed -n '/^```python$/,/^```$/{/^```/!p;}' "$root/docs/$page.md"
done >examples.py
test -s examples.py
python3 -m venv venv
venv/bin/pip install -q "$root"/build/python/wheels/*.whl
venv/bin/python -c 'import trsolve; assert trsolve.step([[1]], [1], 1).success'
venv/bin/pip install -q "$(echo "$root"/build/python/wheels/*.whl)[sklearn]"
venv/bin/python -W error examples.py

venv/bin/pip uninstall -q -y trsolve
venv/bin/pip install -q "git+file://$scratch/repository#subdirectory=bindings/python"
venv/bin/python -W error examples.py
