# shellcheck shell=bash
# Definitions shared by the scripts.  Source this file; do not run it.

set -euo pipefail

TOP=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# Downloads and slow builds live here, so that every checkout shares them.
# shellcheck disable=SC2034  # used by the scripts that source this file
CACHE=${PARTIES_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/seabios-parties}

say() {
    echo "  $*" >&2
}

die() {
    echo "$(basename "$0"): $*" >&2
    exit 1
}

# lock FILE: wait for FILE's lock, and hold it until this script ends.
lock() {
    local fd
    mkdir -p "$(dirname "$1")"
    exec {fd}>"$1"
    flock "$fd"
}

# digest: a short hash of standard input, to key a cache on.
digest() {
    sha256sum | cut -c1-16
}

# series DIR: the patch files that DIR/series lists, in order.
series() {
    local name
    while read -r name _; do
        case $name in
        '' | '#'*) ;;
        *) echo "$1/$name" ;;
        esac
    done <"$1/series"
}

# apply_series DIR TREE: apply the quilt series in DIR to the source in TREE.
apply_series() {
    local file log
    while read -r file; do
        log=$(patch -d "$2" -p1 --forward --batch --fuzz=1 \
            --no-backup-if-mismatch <"$file" 2>&1) && continue
        echo "$log" >&2
        die "${file#"$TOP"/} does not apply to this source." \
            "Use a release that docs/building.md lists, or refresh the patch."
    done < <(series "$1")
}
