# shellcheck shell=bash
# Sourced by the scripts. Each `need_*` function installs one thing if it is missing and puts it on
# PATH. Tools go into a cache outside the checkout, so that every clone shares them.

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
CACHE=${MODLOUPE_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/modloupe}
WASM=wasm32-unknown-unknown
TRUNK_VERSION=0.21.14
BINARYEN_VERSION=132
WASM_SPLIT_VERSION=0.2.4
export PATH="$CACHE/tools/bin:$CACHE/node/node_modules/.bin:$CACHE/python/bin:$PATH"
mkdir -p "$CACHE"
cd "$ROOT" || exit

say() { printf '==> %s\n' "$*" >&2; }
fail() { printf 'error: %s\n' "$*" >&2; exit 1; }
have() { command -v "$1" >/dev/null; }

# as_root PURPOSE COMMAND...
# Runs each COMMAND, a line of shell, as root. Unless the script is root already or runs in CI, it first
# shows them and asks. Without the user's yes it ends the script.
as_root() {
    local purpose=$1 sudo="sudo " answer command
    shift
    if [ "$(id -u)" = 0 ]; then
        sudo=
    elif [ "${CI:-}" != true ]; then
        say "This needs root, to $purpose:"
        printf '    sudo %s\n' "$@" >&2
        local advice="Run these commands yourself, then run this script again."
        have sudo || fail "sudo is not installed. $advice"
        if [ ! -t 0 ] || [ ! -t 2 ]; then fail "there is no terminal on which to ask. $advice"; fi
        read -r -p "Run these commands now? [y/N] " answer || answer=
        [[ $answer =~ ^[Yy]([Ee][Ss])?$ ]] || fail "nothing was run as root. $advice"
    fi
    for command in "$@"; do
        eval "$sudo$command" >/dev/null || fail "this command failed: $sudo$command"
    done
}

apt_install() {
    have apt-get || fail "install these with your system's package manager, then run this again: $*"
    say "Missing Debian packages: $*"
    as_root "install them" "apt-get update -qq" \
        "env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $*"
}

# Takes COMMAND=PACKAGE pairs, and installs the packages whose commands are missing.
need_commands() {
    local pair missing=()
    for pair in "$@"; do
        have "${pair%%=*}" || missing+=("${pair#*=}")
    done
    [ ${#missing[@]} = 0 ] || apt_install "${missing[@]}"
}

need_rust() {
    need_commands cc=build-essential
    have cargo || apt_install rustc-web cargo-web rustfmt-web rust-web-clippy
}

has_wasm_target() { compgen -G "$("$1" --print sysroot 2>/dev/null)/lib/rustlib/$WASM/lib/libstd-*.rlib" >/dev/null; }

# Afterwards `wasm COMMAND...` runs a command with a compiler that has the wasm32 target, and
# WASM_TARGET_DIR is where it builds.
need_wasm_target() {
    need_rust
    WASM_TARGET_DIR=${CARGO_TARGET_DIR:-$ROOT/target}
    WASM_ENV=()
    if has_wasm_target rustc && [ "$(rustc --print sysroot)" != /usr ]; then return; fi
    if ! has_wasm_target /usr/bin/rustc && have rustup; then
        say "Adding the $WASM target with rustup"
        local limit=()
        if have timeout; then limit=(timeout 120); fi
        if ${limit[@]+"${limit[@]}"} rustup target add "$WASM"; then return; fi
        say "rustup could not fetch it; using Debian's compiler instead"
    fi
    # shellcheck source=scripts/lib/debian-wasm.sh
    . "$ROOT/scripts/lib/debian-wasm.sh"
    use_debian_wasm
}

wasm() { env ${WASM_ENV[@]+"${WASM_ENV[@]}"} CARGO_TARGET_DIR="$WASM_TARGET_DIR" "$@"; }

# Builds a tool from its crate. A full release build takes several times as long, to little gain.
cargo_install() {
    local opt_level=$1
    shift
    (cd "$CACHE" && env -u CARGO_TARGET_DIR CARGO_PROFILE_DEV_DEBUG=false CARGO_PROFILE_DEV_DEBUG_ASSERTIONS=false \
        CARGO_PROFILE_DEV_OPT_LEVEL="$opt_level" cargo install --quiet --debug --force --root "$CACHE/tools" "$@")
}

need_wasm_bindgen() {
    local version
    version=$(awk -F'"' '/^name = "wasm-bindgen"$/ { getline; print $2 }' "$ROOT/Cargo.lock")
    [ "$(wasm-bindgen --version 2>/dev/null)" != "wasm-bindgen $version" ] || return 0
    say "Building wasm-bindgen $version (a few minutes, once)"
    cargo_install 1 wasm-bindgen-cli --version "$version" --bin wasm-bindgen --bin wasm-bindgen-test-runner
}

need_trunk() {
    [ "$(trunk --version 2>/dev/null)" != "trunk $TRUNK_VERSION" ] || return 0
    say "Building Trunk $TRUNK_VERSION (a few minutes, once)"
    cargo_install 0 trunk --version "$TRUNK_VERSION" --locked --no-default-features
}

need_wasm_split() {
    ! grep -qs "^\"wasm_split_cli_support $WASM_SPLIT_VERSION " "$CACHE/tools/.crates.toml" || return 0
    say "Building wasm-split $WASM_SPLIT_VERSION (two minutes, once)"
    cargo_install 1 wasm_split_cli_support --version "$WASM_SPLIT_VERSION" --locked --features build-binary
}

# Takes NAME@VERSION arguments.
need_npm() {
    local package
    for package in "$@"; do
        [ ! -e "$CACHE/node/installed/$package" ] || continue
        need_commands node=nodejs npm=npm
        say "Installing $package from npm"
        npm install --prefix "$CACHE/node" --silent --no-audit --no-fund "$package"
        mkdir -p "$CACHE/node/installed/$package"
    done
}

need_wasm_opt() { need_npm "binaryen@$BINARYEN_VERSION"; }

# Everything that building the site takes.
need_site_tools() {
    need_wasm_target
    need_wasm_bindgen
    need_trunk
    need_wasm_split
    need_wasm_opt
}

need_python() {
    local wanted=$ROOT/tests/requirements.txt installed=$CACHE/python/requirements.txt
    ! cmp -s "$wanted" "$installed" || return 0
    need_commands python3=python3
    python3 -c 'import ensurepip' 2>/dev/null || apt_install python3-venv
    say "Installing the Python packages of tests/requirements.txt"
    [ -x "$CACHE/python/bin/pip" ] || python3 -m venv "$CACHE/python"
    "$CACHE/python/bin/pip" install --quiet -r "$wanted"
    cp "$wanted" "$installed"
    hash -r
}
