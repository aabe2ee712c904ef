# shellcheck shell=bash
# A small Debian of this system's release, unpacked in a directory.  It takes no root, and
# runs no package's scripts.  Source this file after common.sh.

# What parties-mkrescue needs, and all that it can put into a rescue system
# shellcheck disable=SC2034
RESCUE_PACKAGES=(bash btrfs-progs coreutils cryptsetup-bin dash diffutils dpkg e2fsprogs
    fdisk findutils gdisk grep gzip initramfs-tools-core kmod libc-bin
    libnettle8 lvm2 mawk mdadm mount parted sed smartmontools udev util-linux xfsprogs
    zlib1g zstd)

# bare_apt DIRECTORY WORD...: have apt put packages there, as for a bare system.
bare_apt() {
    mkdir -p "$1/partial"
    (cd "$1" && apt-get -qq -y -o "APT::Sandbox::User=$(id -un)" -o Debug::NoLocking=1 \
        -o Dir::State::status=/dev/null -o "Dir::Cache::archives=$1" \
        -o Dir::Cache::pkgcache= -o Dir::Cache::srcpkgcache= "${@:2}") ||
        die "apt did not deliver the packages. Run 'apt-get update'."
}

# kernel_package METAPACKAGE: the package that it stands for.
kernel_package() {
    apt-cache depends "$1" | awk '$1 == "Depends:" && $2 ~ /^linux-image-/ {print $2}' |
        grep . || die "apt does not know $1. Run 'apt-get update'."
}

# unpack_deb FILE ROOT [TAR-OPTION...]
unpack_deb() {
    dpkg-deb --fsys-tarfile "$1" | tar -xC "$2" --keep-directory-symlink \
        --exclude='./usr/share/'{doc,info,locale,man}/'*' "${@:3}"
}

# unpack_debian ROOT DOWNLOADS PACKAGE...: those, and all that they depend on.
unpack_debian() {
    local root=$1 deb name
    bare_apt "$2" install --download-only --no-install-recommends usr-is-merged \
        "${@:3}" >&2
    mkdir -p "$root"/{tmp,var/tmp,var/lib/dpkg/{info,updates}}
    for name in bin lib lib64 sbin; do
        mkdir -p "$root/usr/$name"
        ln -s "usr/$name" "$root/$name"
    done
    for deb in "$2"/*.deb; do
        unpack_deb "$deb" "$root"
        printf '%s\nStatus: install ok installed\n\n' "$(dpkg-deb -f "$deb")"
    done >"$root/var/lib/dpkg/status"
    ln -s mawk "$root/usr/bin/awk"
}
