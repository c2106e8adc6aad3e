#!/bin/bash
# Makes createdump cores of the Shop program for linux-musl-x64 and linux-arm64, with dotnet-dump reference output.
# Usage, as root on x64 Debian 12:  WORK=<scratch folder> linux.sh musl|arm64 [8.0|9.0|10.0] [heap] [full]
# Needs the .NET 10 SDK and: apt-get install qemu-system-arm qemu-system-x86 cpio gcc xz-utils. Writes to .cache/foreign.
set -euo pipefail
WORK=$(realpath -m "${WORK:?a scratch folder}") HERE=$(dirname "$(realpath "$0")") NET=${2:-10.0} KINDS=${*:3}
RESULT=$HERE/../../.cache/foreign
case ${1:-} in musl) RID=linux-musl-x64 ;; arm64) RID=linux-arm64 ;; *) sed -n 3p "$0"; exit 2 ;; esac
NAME=shop-$NET-$RID; DIR=$WORK/$NAME; ROOT=$DIR/root
rm -rf "$DIR"; mkdir -p "$ROOT"/{bin,dev,etc,lib,proc,sys,tmp,out,usr/lib} "$RESULT"; cd "$DIR"

# The app, and dotnet-dump on the target's own runtime (its launcher is Shop's, with the dll name replaced).
cp -r "$HERE/shop" .
dotnet publish shop -p:Net="$NET" -r $RID --self-contained -o "$ROOT/app" --disable-build-servers
TOOLS=$(dirname "$(node "$HERE/../make.mjs" --tools)")
cp -r "$(dirname "$(find "$TOOLS/.store" -name dotnet-dump.dll)")" "$ROOT/tool"
cp -n "$ROOT/app"/{*.dll,*.so} "$ROOT/tool"
cp "$ROOT/app/Shop.runtimeconfig.json" "$ROOT/tool/dotnet-dump.runtimeconfig.json"
rm -f "$ROOT/tool/dotnet-dump.deps.json"
perl -0777 -pe 's/Shop\.dll\0{7}/dotnet-dump.dll/' "$ROOT/app/Shop" >"$ROOT/tool/dotnet-dump"
chmod +x "$ROOT/tool/dotnet-dump"

# Runs in the guest, which has no network. musl gets a guest too: in a chroot the host kernel's build path ends up in the dump.
# dumpobj comes last because it crashes dotnet-dump on .NET 10 heap dumps (on glibc x64 too).
cat >"$ROOT/run" <<'END'
cd /app
env -i DOTNET_GCHeapHardLimit=0x10000000 /app/Shop >/tmp/ready 2>&1 &
pid=$!
until grep -qs READY /tmp/ready; do kill -0 $pid || { cat /tmp/ready; exit 1; }; sleep 1; done
sleep 3
name=$1; shift
for kind; do env -i /app/createdump --${kind/heap/withheap} -f /out/$name-$kind.core $pid; done
kill $pid
analyze() {
    printf '%s\n' 'setsymbolserver -disable' "$@" exit |
        env -i HOME=/tmp DOTNET_TieredPGO=0 /tool/dotnet-dump analyze $core 2>&1
}
for core in /out/*.core; do
    receipt=$(analyze 'dumpheap -type Shop.Receipt -short' | grep -E '^ *[0-9a-f]{8,16} *$' | tr -d ' ')
    analyze eeversion 'dumpheap -stat' 'dumpheap -gen gen2 -short' clrthreads 'clrstack -all' \
        "setthread --tid $pid" 'pe -nested' syncblk 'eeheap -gc' gchandles \
        "gcroot $receipt" "objsize $receipt" "dumpobj $receipt" >${core%.core}.txt
    echo "$core: dotnet-dump exit status $?"
done
END

if [ "$1" = musl ]; then
    ARCH=amd64 LIBS=musl CONSOLE=ttyS0 QEMU="qemu-system-x86_64 -M q35 -cpu Nehalem -device virtio-blk-pci,drive=d"
    MODULES="virtio_ring virtio virtio_pci_legacy_dev virtio_pci_modern_dev virtio_pci virtio_blk"
else
    ARCH=arm64 LIBS="libc6 zlib1g" CONSOLE=ttyAMA0 QEMU="qemu-system-aarch64 -M virt -cpu cortex-a72 -device virtio-blk-device,drive=d"
    MODULES="virtio_ring virtio virtio_mmio virtio_blk"
fi
mkdir -p apt/lists/partial apt/archives/partial; : >apt/status
APT="-o Dir::State=$DIR/apt -o Dir::State::status=$DIR/apt/status -o Dir::Cache=$DIR/apt
     -o APT::Architecture=$ARCH -o APT::Architectures=$ARCH -o APT::Sandbox::User=root"
apt-get $APT update -qq
KERNEL=$(apt-cache $APT depends linux-image-cloud-$ARCH | awk '/Depends/ { print $2 }')
apt-get $APT download -qq "$KERNEL" busybox-static libstdc++6 libgcc-s1 $LIBS
for deb in *.deb; do case $deb in linux-*) dpkg -x "$deb" kernel ;; *) dpkg -x "$deb" "$ROOT" ;; esac; done
for m in $MODULES; do cp "$(find kernel -name $m.ko)" "$ROOT/lib"; done

if [ "$1" = musl ]; then   # Alpine's layout
    mv -f "$ROOT/lib/x86_64-linux-musl/libc.so" "$ROOT/lib/ld-musl-x86_64.so.1"; rm -r "$ROOT"/etc/ld-musl*
    ln -s ld-musl-x86_64.so.1 "$ROOT/lib/libc.musl-x86_64.so.1"
    echo ID=alpine >"$ROOT/etc/os-release"   # for dotnet-dump to choose its musl SOS
    # Debian's glibc-built C++ libraries, with a shim for the symbols that musl lacks in place of glibc's loader.
    mv "$ROOT/lib/x86_64-linux-gnu/libgcc_s.so.1" "$ROOT/usr/lib"
    perl -0777 -pe 's/ld-linux-x86-64\.so\.2/libcxx-musl-shim.so\0/' "$ROOT/usr/lib/x86_64-linux-gnu/libstdc++.so.6" >"$ROOT/usr/lib/libstdc++.so.6"
    gcc -O2 -shared -fPIC -nostdlib -s -o "$ROOT/usr/lib/libcxx-musl-shim.so" -xc - <<'END'
#define _GNU_SOURCE
#include <dlfcn.h>
#include <link.h>
#include <sys/random.h>
#include <time.h>
char __libc_single_threaded;
unsigned __cpu_model[4];
int __cpu_indicator_init(void) { return 0; }
int __cxa_thread_atexit_impl(void (*f)(void *), void *o, void *d) { return 0; } /* never runs the destructor */
size_t __strftime_l(char *s, size_t n, const char *f, const struct tm *t, locale_t l) { return strftime_l(s, n, f, t, l); }
unsigned arc4random(void) { unsigned r; getrandom(&r, sizeof r, 0); return r; }
struct query { ElfW(Addr) pc; void *eh_frame; };
static int visit(struct dl_phdr_info *m, size_t size, void *data) {
    struct query *q = data; int found = 0; q->eh_frame = 0;
    for (const ElfW(Phdr) *p = m->dlpi_phdr; p < m->dlpi_phdr + m->dlpi_phnum; p++) {
        if (p->p_type == PT_LOAD && q->pc - (m->dlpi_addr + p->p_vaddr) < p->p_memsz) found = 1;
        if (p->p_type == PT_GNU_EH_FRAME) q->eh_frame = (void *)(m->dlpi_addr + p->p_vaddr);
    }
    return found;
}
int _dl_find_object(void *pc, struct dl_find_object *out) {
    struct query q = { (ElfW(Addr))pc };
    if (!dl_iterate_phdr(visit, &q)) return -1;
    out->dlfo_eh_frame = q.eh_frame;
    return 0;
}
END
fi

cat >"$ROOT/init" <<END
#!/bin/busybox sh
/bin/busybox --install -s /bin
hostname shop; mount -t proc proc /proc; mount -t sysfs sys /sys; mount -t devtmpfs dev /dev
for m in $MODULES; do insmod /lib/\$m.ko; done
sh /run $NAME ${KINDS:-heap full}
tar cf /dev/vda out; sync; poweroff -f
END
chmod +x "$ROOT/init"; (cd "$ROOT"; find . | cpio --quiet -o -H newc) >initrd; truncate -s 4G disk
timeout 3600 $QEMU -smp 2 -accel tcg,thread=single -m 6G -nic none -display none -monitor none -serial stdio -no-reboot \
    -kernel kernel/boot/vmlinuz-* -initrd initrd -append "console=$CONSOLE quiet panic=-1" \
    -drive if=none,id=d,format=raw,file=disk </dev/null
tar xf disk; rm disk initrd

for core in out/*.core; do
    base=$(basename "$core" .core)
    sed '/^<END_COMMAND_OUTPUT>$/d' "out/$base.txt" >"$RESULT/$base.txt"
    xz -6 -T1 <"$core" >"$RESULT/$base.core.xz"
done
