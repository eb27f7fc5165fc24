# shellcheck shell=bash
# The fallback for machines on which rustup cannot fetch the wasm32 target. It installs Debian's Rust
# compiler and lld, builds the standard library for wasm32 from Debian's sources, and copies that
# into /usr/lib/rustlib.

DEBIAN_WASM_PACKAGES=(rustc-web cargo-web rustfmt-web rust-web-clippy rust-web-src lld-22)

use_debian_wasm() {
    # The compiler's own commands alone go first on PATH, not all of /usr/bin.
    local bin=$CACHE/debian-rust tool
    mkdir -p "$bin"
    for tool in cargo cargo-clippy cargo-fmt clippy-driver rustc rustdoc rustfmt; do
        [ -L "$bin/$tool" ] || ln -s "/usr/bin/$tool" "$bin/$tool"
    done
    # Two compilers in one folder would rebuild everything at each switch.
    WASM_TARGET_DIR=$WASM_TARGET_DIR/debian
    WASM_ENV=(PATH="$bin:$PATH" CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER=wasm-ld-22)

    if has_wasm_target /usr/bin/rustc && have wasm-ld-22; then return; fi
    apt_install "${DEBIAN_WASM_PACKAGES[@]}"
    build_wasm_std
}

build_wasm_std() {
    local crate destination
    say "Building the standard library for $WASM with $(/usr/bin/rustc --version) (two minutes, once)"
    crate=$(mktemp -d)
    mkdir "$crate/src"
    touch "$crate/src/lib.rs"
    printf '[package]\nname = "placeholder"\nedition = "2021"\n[profile.release]\npanic = "abort"\n' >"$crate/Cargo.toml"
    (cd "$crate" && env -u CARGO_TARGET_DIR "${WASM_ENV[@]}" RUSTC_BOOTSTRAP=1 \
        CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_RUSTFLAGS="-Cembed-bitcode=yes -Zforce-unstable-if-unmarked" \
        cargo build --quiet --release --target "$WASM" -Zbuild-std=std,panic_abort,test)
    destination=$(/usr/bin/rustc --print sysroot)/lib/rustlib/$WASM/lib
    as_root mkdir -p "$destination"
    as_root find "$crate/target/$WASM/release/deps" \( -name '*.rlib' -o -name '*.rmeta' \) \
        ! -name 'libplaceholder-*' -exec cp {} "$destination" \;
    rm -rf "$crate"
}
