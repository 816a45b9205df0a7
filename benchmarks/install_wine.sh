#!/bin/sh
# Puts Debian 13 with Wine 10 into .peers/wine, or into the folder that is named, for wine.py. Run it as root on Debian.
# Debian 12's own Wine 8 lacks a DLL that pydantic calls.
set -eu
root=${1:-$(dirname "$0")/../.peers/wine}
apt-get update -qq
apt-get install -y -qq debootstrap binutils iproute2
mkdir -p "$root"
graphics=libgl1,libglx-mesa0,libgl1-mesa-dri,libxcomposite1,libxcursor1,libxfixes3,libxi6,libxinerama1,libxrandr2,libxrender1
fonts=libfontconfig1,libfreetype6,fonts-dejavu-core,fonts-liberation,fonts-wine
# In a namespace of its own, so that nothing stays mounted if it is interrupted.
unshare --mount debootstrap --variant=minbase trixie "$root" >/dev/null
DEBIAN_FRONTEND=noninteractive chroot "$root" apt-get install -y -qq --no-install-recommends \
    -o Dpkg::Use-Pty=0 -o Dpkg::Options::=--force-unsafe-io wine wine64 $(echo "$graphics,$fonts" | tr , ' ') >/dev/null
chroot "$root" apt-get clean
echo "Wine is in $root"
