#!/usr/bin/env bash
# Installs the sdist, a wheel built from it, and the git URL, each in a clean venv outside the checkout, and
# runs the main job there. It takes the last commit.
set -euo pipefail
unset PYTHONPATH
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

git clone --quiet "$checkout" source
"${PYTHON:-python3}" -m venv builder
builder/bin/pip install --quiet build
builder/bin/python -m build --outdir dist source >build.log || { cat build.log; exit 1; }

cibuildwheel_setting() {
    builder/bin/python -c "
import sys, tomllib
value = tomllib.load(open('source/pyproject.toml', 'rb'))['tool']['cibuildwheel'][sys.argv[1]]
print(value.format(project='source') if isinstance(value, str) else ' '.join(value))" "$1"
}

for package in dist/*.whl dist/*.tar.gz "git+file://$scratch/source"; do
    rm -rf venv
    "${PYTHON:-python3}" -m venv venv
    venv/bin/pip install --quiet --no-cache-dir "$package" --config-settings=build-dir="$scratch/cmake-$RANDOM"
    venv/bin/python -c "import fejer; [fejer.write(*pair) for pair in zip(fejer.models.separation(50), ['M.mps', 'N.mps'])]"
    venv/bin/fejer separate M.mps N.mps --json >slab.json
    venv/bin/python -c "import json; slab = json.load(open('slab.json')); assert abs(slab['width'] - 1e4) < 1e-4, slab"
    echo "ok: ${package##*/}"
    if [[ $package == *.whl ]]; then # as cibuildwheel would test it
        venv/bin/pip install --quiet $(cibuildwheel_setting test-requires)
        PATH="$scratch/venv/bin:$PATH" sh -c "$(cibuildwheel_setting test-command)"
    fi
done
