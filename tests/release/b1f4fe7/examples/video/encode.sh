#!/bin/sh
# Makes ./hls: twelve seconds of ffmpeg's test pattern, in segments of a second.
set -eu
mkdir -p hls
ffmpeg -v error -nostdin -y -f lavfi -i testsrc2=duration=12:size=426x240:rate=25 \
    -c:v libx264 -preset ultrafast -g 25 -f hls -hls_time 1 -hls_playlist_type vod hls/video.m3u8
