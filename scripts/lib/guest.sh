# shellcheck shell=bash disable=SC2034  # `boot` is for the caller
# The two guests of scripts/with-sctp. Each prepare_* takes the job's folder, sets `boot` to the
# command that starts the guest, and links `modules` in that folder to the guest kernel's.

guest_init=$PWD/scripts/lib/guest-init

prepare_uml() {
    command -v linux.uml >/dev/null || install_packages test
    ln -s /usr/lib/uml/modules "$1/modules"
    boot=(linux.uml mem=2G rootfstype=hostfs rootflags=/ rw quiet "uml_dir=$1" con=null
        "con0=null,fd:1" "init=$guest_init" "guest_job=$1")
}

# Unpacks Debian's kernel into the folder, with a RAM disk that mounts this machine's files.
make_qemu_image() (
    cd "$1" || exit
    echo "Fetching Debian's kernel for QEMU, once" >&2
    apt-cache show linux-image-amd64 &>/dev/null || apt_as_root update
    unpack_packages "$(apt-cache show --no-all-versions linux-image-amd64 |
        sed -n 's/^Depends: \([^ ,]*\).*/\1/p')"
    mv boot/vmlinuz-* vmlinuz
    release=$(basename lib/modules/*)
    /sbin/depmod --basedir . "$release"

    mkdir -p disk/root
    cp /bin/busybox disk/
    mapfile -t modules < <(/sbin/modprobe --dirname . --set-version "$release" --show-depends \
        --all virtio_pci 9pnet_virtio 9p | awk '/^insmod/ {print $2}')
    cp --update "${modules[@]}" disk/ 2>/dev/null
    {
        echo '#!/busybox sh'
        printf '/busybox insmod /%s 2>&-\n' "${modules[@]##*/}"
        echo '/busybox mount -t 9p -o version=9p2000.L,msize=262144,cache=mmap files /root'
        # shellcheck disable=SC2016  # for the guest to expand
        echo 'exec /busybox chroot /root "$guest_init"'
    } >disk/init
    chmod +x disk/init
    (cd disk && find . | ./busybox cpio -o -H newc 2>/dev/null) >initrd
)

prepare_qemu() {
    local image=${XDG_CACHE_HOME:-$HOME/.cache}/sigstp/qemu
    install_packages qemu
    if [ ! -d "$image" ]; then
        mkdir -p "$1/image" "${image%/*}"
        make_qemu_image "$1/image"
        mv -T "$1/image" "$image"
    fi
    ln -s "$image/lib/modules" "$1/modules"
    boot=(qemu-system-x86_64 -accel tcg -cpu max -m 2G -nodefaults -display none -serial stdio
        -no-reboot -kernel "$image/vmlinuz" -initrd "$image/initrd"
        -virtfs "local,path=/,mount_tag=files,security_model=none,multidevs=remap"
        -append "console=ttyS0 quiet panic=-1 mitigations=off guest_init=$guest_init guest_job=$1")
}
