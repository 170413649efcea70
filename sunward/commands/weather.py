from pathlib import Path
from typing import Annotated

import typer

from sunward.options import Json, PlotFile, UtcOffset
from sunward.output import print_facts, print_json, print_notes, save_report

app = typer.Typer(no_args_is_help=True, help="Look at weather files.")


@app.command()
def show(
    file: Annotated[Path, typer.Argument(help="A weather file in any format.")],
    utc_offset: UtcOffset = None,
    plot: PlotFile = None,
    as_json: Json = False,
) -> None:
    """Show what a weather file holds, and what reading it repaired."""
    from emulation.reports.weather import summarise, weather_report
    from weather.reader import read_trace

    trace = read_trace(file, utc_offset)
    summary = summarise(trace)
    print_notes(summary.notes)
    if plot:
        save_report(weather_report(trace), None, plot)
    if as_json:
        print_json(summary)
        return

    def stated(form: str, *values: float | None) -> str:
        return "none" if None in values else form.format(*values)

    print_facts(
        [
            ("Station", summary.name),
            ("Format", summary.format),
            ("Samples", f"{summary.samples:,}, every {summary.step_minutes} minutes"),
            ("Position", stated("{:.3f}, {:.3f}", summary.latitude, summary.longitude)),
            ("Time zone", stated("UTC{:+g}", summary.utc_offset)),
            ("Mean GHI", stated("{:.2f} W/m²", summary.mean_ghi_w_m2)),
            (
                "Mean wind",
                stated("{:.3f} m/s at {:g} m", summary.mean_wind_m_s, summary.wind_height_m),
            ),
            ("Sun peaks at", stated("{:.2f} h UTC", summary.sun_peak_utc_hour)),
        ]
    )
