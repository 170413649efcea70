"""Charts as they are drawn."""

import pytest
from matplotlib.figure import Figure

from emulation.reports.charts import save_figure, save_image
from emulation.reports.document import Chart

LABEL = "Brown energy saved against weather-blind, mean supply"


@pytest.mark.parametrize("save", [save_figure, lambda chart, path: save_image([chart], path)])
@pytest.mark.parametrize(
    ("x", "kind"), [([1, 2], "line"), (["repgbr with consolidate and follow", "even"], "dots")]
)
def test_a_long_label_stays_within_the_picture(save, x, kind, monkeypatch, tmp_path):
    drawn, savefig = [], Figure.savefig

    def keeping(figure, *args, **options):
        savefig(figure, *args, **options)
        figure.draw_without_rendering()
        drawn.append(figure)

    monkeypatch.setattr(Figure, "savefig", keeping)
    save(Chart(LABEL, "", LABEL, x, {"": [0.1, 0.4]}, kind, True), tmp_path / "chart.png")
    [figure], [axes] = drawn, drawn[0].axes
    [label] = (axis.label for axis in (axes.xaxis, axes.yaxis) if axis.label.get_text())
    assert label.get_text().split() == LABEL.split()
    assert all(figure.bbox.contains(*corner) for corner in label.get_window_extent().corners())
