# shellcheck shell=bash
# The fallback for machines on which rustup cannot fetch the wasm32 target. It installs Debian's Rust
# compiler and lld, builds the standard library for wasm32 from Debian's sources, and copies that
# into /usr/lib/rustlib. The installing and the copying need root, so each asks first.

DEBIAN_BIN=/usr/bin
DEBIAN_WASM_PACKAGES=(rustc-web cargo-web rustfmt-web rust-web-clippy rust-web-src lld-22)

use_debian_wasm() {
    # The compiler's own commands alone go first on PATH, not all of /usr/bin.
    local bin=$CACHE/debian-rust tool
    mkdir -p "$bin"
    for tool in cargo cargo-clippy cargo-fmt clippy-driver rustc rustdoc rustfmt; do
        [ -L "$bin/$tool" ] || ln -s "$DEBIAN_BIN/$tool" "$bin/$tool"
    done
    # Two compilers in one folder would rebuild everything at each switch.
    WASM_TARGET_DIR=$WASM_TARGET_DIR/debian
    WASM_ENV=(PATH="$bin:$PATH" CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER=wasm-ld-22)

    if has_wasm_target "$DEBIAN_BIN/rustc" && have wasm-ld-22; then return; fi
    # The user may have installed them by hand, after a run that could not ask.
    are_installed "${DEBIAN_WASM_PACKAGES[@]}" || apt_install "${DEBIAN_WASM_PACKAGES[@]}"
    has_wasm_target "$DEBIAN_BIN/rustc" || build_wasm_std
}

are_installed() { [ "$(dpkg-query --status "$@" 2>/dev/null | grep -c '^Status: .* installed$')" = $# ]; }

build_wasm_std() {
    local crate destination built=$CACHE/wasm-std
    say "Building the standard library for $WASM with $("$DEBIAN_BIN/rustc" --version) (two minutes, once)"
    crate=$(mktemp -d)
    mkdir "$crate/src"
    touch "$crate/src/lib.rs"
    printf '[package]\nname = "placeholder"\nedition = "2021"\n[profile.release]\npanic = "abort"\n' >"$crate/Cargo.toml"
    (cd "$crate" && env -u CARGO_TARGET_DIR "${WASM_ENV[@]}" RUSTC_BOOTSTRAP=1 \
        CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_RUSTFLAGS="-Cembed-bitcode=yes -Zforce-unstable-if-unmarked" \
        cargo build --quiet --release --target "$WASM" -Zbuild-std=std,panic_abort,test)
    # The files stay in the cache until they are copied, so that the user can also copy them by hand.
    rm -rf "$built"
    mkdir "$built"
    find "$crate/target/$WASM/release/deps" \( -name '*.rlib' -o -name '*.rmeta' \) \
        ! -name 'libplaceholder-*' -exec cp {} "$built" \;
    rm -rf "$crate"
    destination=$("$DEBIAN_BIN/rustc" --print sysroot)/lib/rustlib/$WASM/lib
    as_root "add that library to Debian's compiler" "$(printf 'mkdir -p %q' "$destination")" \
        "$(printf 'cp -R %q %q' "$built/." "$destination")"
    rm -rf "$built"
}
