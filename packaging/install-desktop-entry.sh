#!/bin/sh
# Adds this folder's sigcross to the user's application menu. Run it again after moving the folder.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
data=${XDG_DATA_HOME:-$HOME/.local/share}
mkdir -p "$data/applications" "$data/icons/hicolor/scalable/apps"
cp "$here/sigcross.svg" "$data/icons/hicolor/scalable/apps/"
quoted=$(printf '%s' "$here/sigcross" | sed -e 's/\\/\\\\\\\\/g' -e 's/["`$]/\\\\&/g' -e 's/%/%%/g')
{
    grep -v '^Exec=' "$here/sigcross.desktop"
    printf 'Exec="%s" %%f\n' "$quoted"
} >"$data/applications/sigcross.desktop"
echo "Installed $data/applications/sigcross.desktop"
