# shellcheck shell=bash
# Downloads from a Debian suite that this system need not have.  They take no
# root, and leave apt's configuration alone.  Source this file after common.sh.

# The archives from which this system takes Debian's packages.  apt itself
# reads the configuration, so both of its formats work.
mirrors() {
    # shellcheck disable=SC2016  # apt expands these
    apt-get indextargets --no-release-info --format '$(REPO_URI) $(RELEASE)' |
        awk '$2 ~ /^(bookworm|trixie|forky|(old)*stable|testing|sid)$/ {print $1}' |
        awk '!seen[$0]++'
}

# apt_fetch DIR deb|deb-src SUITE APT-GET-ARGUMENT...
# Run apt-get in a new DIR, with that one source, on each mirror until one
# delivers.  apt checks every file against the suite's signed index.
apt_fetch() {
    local work=$1 type=$2 suite=$3 mirror
    local apt=(apt-get -qq -o "Dir::Etc::sourcelist=$work/sources.list"
        -o "Dir::Etc::sourceparts=$work/parts"
        -o "Dir::State::lists=$work/lists" -o "Dir::Cache=$work"
        -o "APT::Sandbox::User=$(id -un)")
    for mirror in $(mirrors); do
        rm -rf "$work"
        mkdir -p "$work/lists/partial" "$work/parts"
        echo "$type [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg]" \
            "$mirror $suite main" >"$work/sources.list"
        (cd "$work" && "${apt[@]}" update && "${apt[@]}" "${@:4}") >&2 && return
    done
    return 1
}
