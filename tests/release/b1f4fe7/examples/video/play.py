"""Plays a video from nginx, and darkens the site that serves it. It needs root."""

import re
import shlex
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import sunward

HERE = Path(__file__).resolve().parent
NGINX = shlex.join(["sh", str(HERE / "origin.sh")])
# In real time, and ending at the first error. It prints a checksum of the frames.
PLAYER = "ffmpeg -v warning -nostdin -xerror -re -i http://Phoenix/video.m3u8 -f md5 -"

subprocess.run(["sh", HERE / "encode.sh"], check=True)
with sunward.testbed(HERE / "scenario.toml", origin=NGINX) as lab, ThreadPoolExecutor() as threads:
    playing = threads.submit(lab.run, "LosAngeles", *PLAYER.split(), timeout_s=60)
    lab.step(2)
    lab.feed(HERE.parent / "dark-week.csv", routers=["Phoenix"])
    lab.step(2)
    player = playing.result()
    lab.step()
    for site in ("Phoenix", "Miami"):
        print(f"{site} served segments", *re.findall(r"GET /video(\d+)\.ts", lab.log(site)))

result = lab.result()
print(f"{result.outside_requests} requests, {result.failed_requests} failed")
print(f"ffmpeg ended with {player.returncode}: {player.stdout}{player.stderr}", end="")
raise SystemExit(player.returncode)
