# shellcheck shell=bash
# Definitions shared by the scripts.  Source this file; do not run it.

set -euo pipefail

TOP=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# Downloads and slow builds live here, so that every checkout shares them.
# shellcheck disable=SC2034  # used by the scripts that source this file
CACHE=${PARTIES_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/seabios-parties}

# The name of the Debian package, and of the installed directories.
# shellcheck disable=SC2034
PACKAGE=seabios-parties

# What a SeaBIOS tree needs in its src/, besides the patches.
# shellcheck disable=SC2034
MODULES=(src/runtime src/edd src/parties Kconfig.parties)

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

# logged LOG COMMAND...: run it, and show its output only if it fails.
logged() {
    "${@:2}" >"$1" 2>&1 && return
    tail -n 40 "$1" >&2
    die "the build failed. All of its output is in $1"
}

# For a cached build, whose key has no make variables and no compiler flags.
forget_callers_flags() {
    unset MAKEFLAGS MFLAGS CC CFLAGS CXXFLAGS CPPFLAGS LDFLAGS PYTHON CONFIG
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

# superseded PATCH TREE: does the source in TREE have what PATCH backports?
# A backport tells by a line "Skip-If: FILE has TEXT" in its header.
superseded() {
    local line
    line=$(sed -n '/^---/q; /^Skip-If:/{p;q}' "$1")
    [ -n "$line" ] || return 1
    [[ $line =~ ^Skip-If:\ +([^ ]+)\ +has\ +([^ ].*)$ ]] ||
        die "${1#"$TOP"/}: '$line' must read 'Skip-If: FILE has TEXT'"
    grep -qsF -e "${BASH_REMATCH[2]}" "$2/${BASH_REMATCH[1]}" || return 1
    say "Skipping $(basename "$1"): this source has it"
}

# apply_patch PATCH TREE [OPTION...]
apply_patch() {
    patch -d "$2" -p1 --forward --batch --fuzz=1 --no-backup-if-mismatch \
        "${@:3}" <"$1" 2>&1
}

# apply_series DIR TREE [ADVICE]: apply the quilt series in DIR to TREE.
apply_series() {
    local file log
    while read -r file; do
        [ -f "$file" ] || die "${file#"$TOP"/} is in the series, but is missing"
        if superseded "$file" "$2"; then continue; fi
        log=$(apply_patch "$file" "$2" --reject-file=-) && continue
        echo "$log" >&2
        die "${file#"$TOP"/} does not apply to this source." \
            "${3:-Refresh the patch.}"
    done < <(series "$1")
}
