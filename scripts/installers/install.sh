#!/bin/sh
# Installs py for this user: ./install.sh [PREFIX], where PREFIX is ~/.local unless given.
set -eu

here=$(CDPATH='' cd -- "$(dirname -- "$0")" && pwd -P)
prefix=${1:-${PREFIX:-$HOME/.local}}

fail() {
  printf 'error: %s\n' "$1" >&2
  exit 1
}
quoted() { printf "'%s'" "$(printf '%s' "$1" | sed "s/'/'\\\\''/g")"; }

case $prefix in
  -h | --help) echo "usage: $0 [PREFIX]    (default: ~/.local)" && exit ;;
  -*) fail "there is no option $prefix; usage: $0 [PREFIX]" ;;
  /*) ;;
  *) prefix=$PWD/$prefix ;;
esac
command=$prefix/bin/py library=$prefix/lib/pylaunch manual=$prefix/share/man/man1/py.1

"$here/lib/pylaunch/node" --version >/dev/null 2>&1 ||
  fail "this archive does not run on this system ($(uname -sm)): take another, or install the npm package"
# Our own executable has this text in it. A link belongs to npm, pipx or the like.
if [ -L "$command" ] || { [ -e "$command" ] && ! grep -q PYLAUNCH_FRONT "$command"; }; then
  fail "$command belongs to another program or installer: remove it, or give another PREFIX"
fi
[ ! -e "$library" ] || [ -f "$library/engine.js" ] || fail "$library is there, and is not py's"

mkdir -p "$prefix/bin" "$prefix/lib" "$prefix/share/man/man1"
staging=$(mktemp -d "$prefix/lib/.pylaunch-XXXXXX")
trap 'rm -rf "$staging"' EXIT
cp -R "$here/lib/pylaunch" "$here/bin/py" "$here/share/man/man1/py.1" "$staging"
# macOS refuses to run what a browser downloaded.
[ "$(uname)" != Darwin ] || xattr -dr com.apple.quarantine "$staging" 2>/dev/null || :
"$staging/pylaunch/node" "$staging/pylaunch/engine.js" __compile

# Only renames from here on, which leave a running py alone.
[ ! -e "$library" ] || mv "$library" "$staging/replaced"
mv "$staging/pylaunch" "$library"
mv -f "$staging/py" "$command"
if [ ! -e "$manual" ] || grep -q pylaunch "$manual"; then mv -f "$staging/py.1" "$manual"; else manual=; fi

printf 'Installed %s\n' "$command"
found=$(command -v py || :)
[ "$found" -ef "$command" ] || printf 'To run it as py, put %s first on PATH.\n' "$prefix/bin"
printf 'To uninstall: rm -r %s\n' "$(quoted "$command") $(quoted "$library")${manual:+ $(quoted "$manual")}"
