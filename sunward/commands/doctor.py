import typer

from sunward.options import Json
from sunward.output import print_json, print_table


def doctor(as_json: Json = False) -> None:
    """Say what this machine lacks for the testbed, and how to get it."""
    from emulation.testbed.requirements import run_checks

    checks = run_checks()
    ready = all(check.ok for check in checks if check.required)
    if as_json:
        print_json({"ready": ready, "checks": checks})
    else:
        print_table(
            ["Check", "Result", "Detail"],
            (
                [
                    check.name,
                    "ok" if check.ok else "MISSING" if check.required else "absent",
                    check.detail,
                ]
                for check in checks
            ),
        )
    raise typer.Exit(0 if ready else 1)
