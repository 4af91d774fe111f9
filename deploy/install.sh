#!/usr/bin/env bash
# Installs or upgrades woolwatch as a systemd service. Each release gets its own virtual environment,
# and becomes the current one only once it works. The config and the record are never changed.
set -euo pipefail
umask 022

usage() {
  cat <<'TEXT'
Usage: install.sh [--wheels DIR | --from SOURCE] [--python PROGRAM] [--root DIR]

  --wheels DIR      Install offline, from a folder with the wheels of woolwatch and all it needs.
  --from SOURCE     A woolwatch wheel or source folder; pip fetches what it needs.
                    The default is the source folder that holds this script.
  --python PROGRAM  Python 3.11 or later. The default is the first one found.
  --root DIR        A trial: put the files under DIR, and leave users and services alone.
TEXT
}

fail() {
  echo "install.sh: $*" >&2
  exit 2
}

read_arguments() {
  wheels="" source="" python="" root=""
  while (($#)); do
    case $1 in
      -h | --help) usage && exit ;;
      --*=*) set -- "${1%%=*}" "${1#*=}" "${@:2}" && continue ;;
      --wheels | --from | --python | --root) [[ -n ${2:-} ]] || fail "$1 needs a value" ;;
      *) fail "unknown option $1; see --help" ;;
    esac
    case $1 in
      --wheels) wheels=$(realpath -m -- "$2") ;;
      --from) source=$(realpath -m -- "$2") ;;
      --python) python=$(realpath -s -- "$(command -v -- "$2" || echo "$2")") ;;
      --root) root=$(realpath -m -- "$2") ;;
    esac
    shift 2
  done
  root=${root%/}
  [[ -z $wheels || -z $source ]] || fail "give --wheels or --from, not both"
  [[ -z $wheels || -d $wheels ]] || fail "--wheels: $wheels is not a folder"
  if [[ -z $wheels ]]; then
    source=${source:-$(realpath -- "$(dirname -- "$0")/..")}
    [[ -f $source/pyproject.toml || (-f $source && $source == *.whl) ]] ||
      fail "$source is neither a wheel nor a source folder; give --wheels DIR or --from SOURCE"
  fi
  if [[ -z $root ]]; then
    ((EUID == 0)) || fail "run it as root, or give --root DIR for a trial"
    [[ -d /run/systemd/system ]] || fail "systemd is not running here; see compose.yaml for a container"
  fi
}

find_python() {
  local candidates=(python3 python3.14 python3.13 python3.12 python3.11)
  [[ -z $python ]] || candidates=("$python")
  for python in "${candidates[@]}"; do
    if "$python" -I -c 'import ensurepip, sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
      return
    fi
  done
  fail "it needs Python 3.11 or later, with venv. Debian: apt install python3-venv. RHEL: dnf install python3.11"
}

# Sets $wheel to the wheel of woolwatch itself. It is never fetched by name.
find_wheel() {
  if [[ -n $wheels ]]; then
    wheel=$(find -L "$wheels" -maxdepth 1 -name 'woolwatch-*.whl' | sort -V | tail -n 1)
    [[ -n $wheel ]] || fail "--wheels: $wheels holds no woolwatch-*.whl"
    pip_options=(--no-index --find-links "$wheels")
  elif [[ -f $source ]]; then
    wheel=$source pip_options=()
  else
    "$python" -I -m venv "$TMPDIR/builder"
    "$TMPDIR/builder/bin/python" -m pip wheel --quiet --no-deps --wheel-dir "$TMPDIR" "$source"
    wheel=$(find "$TMPDIR" -maxdepth 1 -name 'woolwatch-*.whl')
    pip_options=()
    [[ ! -f $source/constraints.txt ]] || pip_options=(--constraint "$source/constraints.txt")
  fi
}

# The release is named for its content, so a second run finds it and does nothing.
build_release() {
  local version digest
  version=$(basename -- "$wheel" | cut -d- -f2)
  digest=$({ cat -- "$wheel" && "$python" -I -c 'import sys; print(sys.version_info[:2])'; } | sha256sum)
  release=$home/releases/$version-${digest:0:12}
  [[ ! -f $release/.complete ]] || return 0
  echo "Installing woolwatch $version"
  rm -rf -- "$release"
  unfinished=$release
  "$python" -I -m venv "$release"
  "$release/bin/python" -m pip install --quiet "${pip_options[@]}" "$wheel" ||
    fail "pip could not install it; nothing was changed"
  "$release/bin/woolwatch" --version >/dev/null
  touch "$release/.complete"
  unfinished=""
}

# Copies a file unless it is there already.
place() {
  cmp -s -- "$1" "$2" && return
  install -D -m 644 -- "$1" "$2"
  changed=1
}

make_user_and_folders() {
  place "$starter/systemd/woolwatch.sysusers" "$root/etc/sysusers.d/woolwatch.conf"
  mkdir -p "$root/var/lib" "$root/usr/local/bin"
  if [[ -z $root ]]; then
    systemd-sysusers /etc/sysusers.d/woolwatch.conf
    ours=(-g woolwatch) theirs=(-o woolwatch -g woolwatch)
  fi
  [[ -d $root/var/lib/woolwatch ]] || install -d -m 750 "${theirs[@]}" "$root/var/lib/woolwatch"
  [[ -d $root/etc/woolwatch ]] || install -d -m 750 "${ours[@]}" "$root/etc/woolwatch"
  [[ -d $root/etc/woolwatch/credentials ]] || install -d -m 700 "$root/etc/woolwatch/credentials"
}

install_config() {
  if [[ ! -e $config ]]; then
    sed "s|^#\? *data_dir *=.*|data_dir = \"$root/var/lib/woolwatch\"|" "$starter/plant.toml" >"$TMPDIR/plant.toml"
    install -m 640 "${ours[@]}" "$TMPDIR/plant.toml" "$config"
  elif [[ -e $home/current && $(readlink -f "$home/current") != "$release" ]]; then
    local as_daemon=()
    [[ -n $root ]] || as_daemon=(runuser -u woolwatch --)
    "${as_daemon[@]}" "$release/bin/woolwatch" check -c "$config" >/dev/null ||
      fail "the new release refuses $config; the old one stays in place"
  fi
}

switch_release() {
  local before old
  before=$(readlink -f "$home/current")
  if [[ $before != "$release" ]]; then
    ln -sfn "releases/${release##*/}" "$home/next"
    mv -T "$home/next" "$home/current"
    # Kept until the daemon has been restarted, in case this run is interrupted.
    touch "$home/.restart"
    for old in "$home"/releases/*; do
      [[ $old == "$release" || $old == "$before" ]] || rm -rf -- "$old"
    done
  fi
  [[ -L $root/usr/local/bin/woolwatch ]] || ln -sf "$home/current/bin/woolwatch" "$root/usr/local/bin/woolwatch"
}

restart_if_running() {
  if [[ -z $root ]] && [[ -n $changed || -e $home/.restart ]]; then
    if command -v restorecon >/dev/null; then restorecon -R "$home" /etc/woolwatch /var/lib/woolwatch; fi
    systemctl daemon-reload
    systemctl try-restart woolwatch.service || fail "it did not start again; see journalctl -u woolwatch"
  fi
  rm -f "$home/.restart"
}

main() {
  read_arguments "$@"
  find_python
  home=$root/opt/woolwatch config=$root/etc/woolwatch/plant.toml
  changed="" unfinished="" ours=() theirs=()
  mkdir -p "$home/releases"
  home=$(realpath -- "$home")
  exec 9<"$home"
  flock --nonblock 9 || fail "another install is running"
  TMPDIR=$(mktemp -d "$home/tmp.XXXXXX")
  trap 'rm -rf -- "$TMPDIR" ${unfinished:+"$unfinished"}' EXIT
  export TMPDIR PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
  unset PYTHONPATH
  cd "$home"

  find_wheel
  build_release
  starter=$TMPDIR/starter
  "$release/bin/woolwatch" init "$starter" >/dev/null 2>"$TMPDIR/said" || fail "$(cat "$TMPDIR/said")"
  make_user_and_folders
  install_config
  place "$starter/systemd/woolwatch.service" "$root/etc/systemd/system/woolwatch.service"
  switch_release
  restart_if_running

  echo "$("$release/bin/woolwatch" --version) is installed in $home/current."
  if [[ -n $root ]] || ! systemctl --quiet is-active woolwatch.service; then
    echo "Edit $config, then:"
    echo "  sudo -u woolwatch $root/usr/local/bin/woolwatch check --probe"
    echo "  sudo systemctl enable --now woolwatch"
  fi
}

main "$@"
