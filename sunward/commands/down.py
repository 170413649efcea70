from common.errors import SunwardError
from sunward.options import ExportFolder, Json, Name, Overwrite
from sunward.output import err, out, print_json, print_notes


def down(
    name: Name = "default",
    as_json: Json = False,
    results: ExportFolder = None,
    overwrite: Overwrite = False,
) -> None:
    """Stop the testbed, and remove all that it made."""
    from emulation.testbed.launcher.running import stop
    from emulation.testbed.run_folder import Export, RunFolder, Spec

    folder = RunFolder(name)
    spec, kept = folder.find(Spec), None
    wanted = Export(folder=results.absolute()) if results else spec and spec.results
    if spec and wanted:
        from emulation.testbed.launcher.export import export_run

        wanted.overwrite |= overwrite
        print_notes(export_run(folder, wanted)[1])
        err.print(f"Kept the results in {(kept := wanted.folder)}")
    elif results:
        raise SunwardError("No testbed is running, so there are no results to keep.")
    stopped = stop(folder)
    if as_json:
        print_json({"stopped": stopped} | ({"results": str(kept)} if kept else {}))
    else:
        out.print("Stopped." if stopped else "No testbed was running.")
