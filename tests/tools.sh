# shellcheck shell=bash
# The tools that the tests need beside Rust. Sourced from the top of the checkout.

# Each command, and the Debian package that has it.
DEBIAN_TOOLS=(
    cc:build-essential
    make:make
    perl:perl
    mvn:maven
    javac:default-jdk-headless
    openssl:openssl
    prometheus:prometheus
    promtool:prometheus
    chromium:chromium
    shellcheck:shellcheck
    kinit:krb5-user
    krb5kdc:krb5-kdc
    kadmin.local:krb5-admin-server
)

has() {
    command -v "$1" >/dev/null
}

has_java_17() {
    local version
    version=$(java -XshowSettings:properties -version 2>&1 |
        sed -n 's/^ *java.specification.version = \([0-9]*\).*/\1/p')
    ((${version:-0} >= 17))
}

# Prints the packages that only Linux needs, and lacks.
missing_on_linux() {
    has systemd-analyze || echo systemd
    has unshare || echo util-linux
    has mount || echo mount
    [[ -e /usr/include/sasl/sasl.h ]] || echo libsasl2-dev
    [[ -n $(find /usr/lib* -maxdepth 3 -name 'libgssapiv2.so*' 2>/dev/null) ]] ||
        echo libsasl2-modules-gssapi-mit
}

install_debian_packages() {
    local as_root=()
    ((EUID == 0)) || as_root=(sudo)
    if ! has apt-get || { ((EUID != 0)) && ! has sudo; }; then
        echo "Install these (the names are Debian's), then run this again: $*" >&2
        exit 1
    fi
    echo "Installing $*" >&2
    local apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive
        apt-get -qq -o DPkg::Lock::Timeout=300)
    # One stale source fails the update, yet the others may have all that is wanted.
    "${apt[@]}" update || true
    "${apt[@]}" install --yes --no-install-recommends "$@" >/dev/null
}

install_system_tools() {
    # The KDC is among the programs that only root has on its path.
    local tool missing=() PATH=$PATH:/usr/sbin
    for tool in "${DEBIAN_TOOLS[@]}"; do
        has "${tool%:*}" || missing+=("${tool#*:}")
    done
    has_java_17 || missing+=(default-jdk-headless)
    python3 -c 'import ensurepip' 2>/dev/null || missing+=(python3-venv)
    [[ $OSTYPE != linux* ]] || mapfile -t -O "${#missing[@]}" missing < <(missing_on_linux)
    ((${#missing[@]} == 0)) || install_debian_packages "${missing[@]}"
    if ! has_java_17; then
        echo "The test broker needs Java 17 or later as the first java on PATH." >&2
        exit 1
    fi
}

install_python_tools() {
    local venv=$PWD/target/venv
    # A venv holds its own path, so one that was moved or copied is made again.
    local wanted
    wanted=$(echo "$venv" && cat tests/requirements.txt)
    if [[ $(cat "$venv/installed" 2>/dev/null) != "$wanted" ]]; then
        echo "Installing tests/requirements.txt into target/venv" >&2
        python3 -m venv --clear "$venv"
        "$venv/bin/pip" install --quiet --disable-pip-version-check --no-compile \
            --requirement tests/requirements.txt
        echo "$wanted" >"$venv/installed"
    fi
    export PATH=$venv/bin:$PATH
}

install_test_tools() {
    if ! has cargo; then
        echo "Install Rust (https://rustup.rs), then run this again." >&2
        exit 1
    fi
    install_system_tools
    install_python_tools
}

# The release that the upgrade tests start from.
RELEASED_COMMIT=5007b79

# Builds it from this repository's history, as target/released/ealp. With today's manifest, and as
# an example, it shares the tests' compiled dependencies, which saves minutes.
build_released() {
    local folder=target/released
    [[ $(cat "$folder/commit" 2>/dev/null) != "$RELEASED_COMMIT" ]] || return 0
    if ! git cat-file -e "$RELEASED_COMMIT^{commit}" 2>/dev/null; then
        echo "The upgrade tests need commit $RELEASED_COMMIT; run git fetch --unshallow." >&2
        exit 1
    fi
    echo "Building the release $RELEASED_COMMIT into $folder" >&2
    rm -rf "$folder"
    mkdir -p "$folder/source"
    git archive "$RELEASED_COMMIT" | tar -x -C "$folder/source"
    cp Cargo.lock "$folder/source"
    # Under today's version, cargo would take its library for today's.
    sed 's/^version = .*/version = "0.0.0"\nautobins = false/' Cargo.toml >"$folder/source/Cargo.toml"
    printf '%s\n' '[[example]]' 'name = "released"' 'path = "src/main.rs"' '[workspace]' \
        >>"$folder/source/Cargo.toml"
    CARGO_INCREMENTAL=0 cargo build --all-features --example released \
        --manifest-path "$folder/source/Cargo.toml" --target-dir target
    mv target/debug/examples/released "$folder/ealp"
    echo "$RELEASED_COMMIT" >"$folder/commit"
}
