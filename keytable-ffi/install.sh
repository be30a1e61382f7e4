#!/bin/sh
# Installs the C library, its header and its pkg-config file.
#
#     install.sh PREFIX [FOLDER]
#
# FOLDER holds the built libraries; without it they are built here. DESTDIR is honoured.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
case ${1:?usage: install.sh PREFIX [FOLDER]} in
    /*) prefix=$1 ;;
    *) prefix=$PWD/$1 ;;
esac
if [ $# -ge 2 ]; then
    built=$2
else
    target=${CARGO_TARGET_DIR:-$here/../target}
    cargo build --release --manifest-path "$here/Cargo.toml" --target-dir "$target"
    built=$target/release
fi

root=${DESTDIR:-}$prefix
install -d "$root/include" "$root/lib/pkgconfig"
install -m 644 "$here/include/keytable.h" "$root/include"
install -m 644 "$built/libkeytable_ffi.a" "$root/lib"
install -m 644 "$built/libkeytable_ffi.so" "$root/lib/libkeytable_ffi.so.0"
ln -sf libkeytable_ffi.so.0 "$root/lib/libkeytable_ffi.so"
version=$(sed -n 's/^#define KT_VERSION "\(.*\)"/\1/p' "$here/include/keytable.h")
sed -e "s|@PREFIX@|$prefix|" -e "s|@VERSION@|$version|" "$here/keytable.pc.in" >"$root/lib/pkgconfig/keytable.pc"
