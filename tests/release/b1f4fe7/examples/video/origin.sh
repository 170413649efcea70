#!/bin/sh
# Serves ./hls with nginx. Sunward runs this on each server, with PORT and SUNWARD_SITE set.
set -eu
site="$PWD/nginx/$SUNWARD_SITE"
mkdir -p "$site"
sed "s/@PORT@/$PORT/" "$(dirname "$0")/nginx.conf" >"$site/nginx.conf"
# Under root, nginx's workers would run as nobody, who may not be able to read the video.
[ "$(id -u)" = 0 ] && set -- -g "user root;"
exec /usr/sbin/nginx -p "$site" -c nginx.conf -e stderr "$@"
