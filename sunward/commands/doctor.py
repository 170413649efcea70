import typer

from sunward.options import Json
from sunward.output import print_json, print_table


def doctor(as_json: Json = False) -> None:
    """Say what this machine lacks for the testbed, and how to get it."""
    from emulation.testbed.requirements import blocking, run_checks

    checks = run_checks()
    ready = not blocking(checks)
    if as_json:
        print_json({"ready": ready, "checks": checks})
    else:
        rows = [[check.name, _verdict(check.ok, check.required), check.detail] for check in checks]
        print_table(["Check", "Result", "Detail"], rows)
    raise typer.Exit(0 if ready else 1)


def _verdict(ok: bool, required: bool) -> str:
    if ok:
        return "ok"
    return "MISSING" if required else "absent"
