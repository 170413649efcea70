from sunward.options import ExportFolder, Json, Name, Overwrite
from sunward.output import err, out, print_json, print_notes


def down(
    name: Name = "default",
    as_json: Json = False,
    results: ExportFolder = None,
    overwrite: Overwrite = False,
) -> None:
    """Stop the testbed, and remove all that it made."""
    from emulation.testbed.launcher.running import export_at_stop, stop
    from emulation.testbed.run_folder import RunFolder

    folder = RunFolder(name)
    wanted = export_at_stop(folder, results, overwrite)
    if wanted:
        from emulation.testbed.launcher.export import export_run

        _, notes = export_run(folder, wanted)
        print_notes(notes)
        err.print(f"Kept the results in {wanted.folder}")
    stopped = stop(folder)
    if as_json:
        print_json({"stopped": stopped} | ({"results": str(wanted.folder)} if wanted else {}))
    else:
        out.print("Stopped." if stopped else "No testbed was running.")
