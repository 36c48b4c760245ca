# shellcheck shell=bash
# What `run` and `lint` share. Leaves the shell in the project's root.

cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit
scratch=$PWD/target/bench
venv=$scratch/venv

# Exits with the command that installs those of the given Debian packages that are missing.
require_packages() {
    if ! command -v dpkg-query >/dev/null; then
        echo "The benchmark needs Debian or a derivative: its data and Hyperscan come from there." >&2
        exit 1
    fi
    local package missing=()
    for package; do
        [[ $(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] ||
            missing+=("$package")
    done
    if ((${#missing[@]})); then
        echo "Missing system packages. Run: sudo apt-get install ${missing[*]}" >&2
        exit 1
    fi
}

# The copy of the requirements marks a finished install, and goes stale when a pin changes.
make_venv() {
    cmp -s benches/requirements.txt "$venv/requirements.txt" && return
    python3 -m venv --clear "$venv"
    "$venv/bin/pip" install --quiet --disable-pip-version-check -r benches/requirements.txt
    cp benches/requirements.txt "$venv/"
}

# Runs a Cargo command on the peers, built for this very CPU.
cargo_peers() {
    RUSTFLAGS="-C target-cpu=native" cargo "$1" --release --locked \
        --manifest-path benches/peers/Cargo.toml --target-dir "$scratch/peers" "${@:2}"
}
