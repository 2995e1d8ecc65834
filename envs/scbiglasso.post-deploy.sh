#!/usr/bin/env bash
# The workflow sets SCBIGLASSO_CHECKOUT to the folder that holds envs/.
set -euo pipefail
workflow=${SCBIGLASSO_CHECKOUT:-.}

install() {
    # uv is much the quicker. pip also reads a site's pip.conf, and some pins have no wheels for Intel
    # Macs or an old glibc.
    uv pip install --python "$(command -v python)" --constraint "$workflow/envs/constraints.txt" "$@" ||
        python -m pip install --constraint "$workflow/envs/constraints.txt" "$@" ||
        python -m pip install --prefer-binary "$@"
}

if [ -e "$workflow/pyproject.toml" ]; then
    install --editable "$workflow"
else
    # The workflow came inside an installed wheel. That is plain Python, so a link to it serves, and stays
    # the same version as the workflow.
    package=$(cd "$workflow/.." && pwd)
    requirements=()
    while read -r requirement; do requirements+=("$requirement"); done < <(
        sed -n '/extra ==/d; s/^Requires-Dist: //p' "$package"-*.dist-info/METADATA
    )
    install "${requirements[@]}"
    ln -sfn "$package" "$(python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')/scbiglasso"
fi
