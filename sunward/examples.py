"""How each command is typed, for its help and for the manual."""

EXAMPLES = {
    "new": "mine",
    "check": "mine/scenario.toml",
    "up": "cdn --detach --set serving.policy=even",
    "status": "--json",
    "logs": "controller",
    "exec": "Seattle -- curl -i http://Atlanta/content/1",
    "feed": "examples/dark-week.csv --router Denver",
    "replay": "seek 07-01T12:00",
    "set": "routing.alpha=0.8 sleep.policy=consolidate",
    "fault": "link Dallas Denver down",
    "flows": "Denver",
    "capture": "Dallas Denver link.pcap icmp --seconds 5",
    "down": "--results first",
    "doctor": "--json",
    "simulate": "cdn --set weather.start=12-01T00:00 --report december.html",
    "compare": "cdn --windows 12 --plot gain.pdf",
    "sweep": "cdn --over battery.capacity_kwh=0,20,80 --windows 12 --plot batteries.pdf",
    "report": "first second --report both.html",
    "route": "default Seattle Atlanta --hour 12",
    "plan": "gct --preset morocco",
    "reproduce": "gct --report gct.html",
    "steer": "mine/scenario.toml --prometheus http://127.0.0.1:9090 --haproxy admin.sock",
    "controller": "mine/scenario.toml --state-dir state",
    "agent": "Denver --token-file state/token",
    "wiring": "mine/scenario.toml",
    "readings get": "mine/scenario.toml last-month --prometheus http://127.0.0.1:9090 --days 30",
    "weather show": "examples/dark-week.csv --plot week.png",
    "weather get": "mine/scenario.toml --year 2023",
    "topology show": "topozoo/Abilene",
}


def example(command: str) -> str:
    return f"sunward {command} {EXAMPLES[command]}"


def epilog(command: str) -> str:
    return f"\b\nExample:\n  {example(command)}"  # The \b keeps the help from wrapping the example.
