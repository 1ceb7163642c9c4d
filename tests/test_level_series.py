"""The manual's picture of the virtual patients holds no real recording."""

from pathlib import Path

from click.testing import CliRunner
from matplotlib.figure import Figure

from docs import level_series

PICTURE = Path(level_series.__file__).resolve().with_suffix(".png")


def test_the_manuals_picture_is_of_virtual_patients_alone(monkeypatch):
    saved = {}
    monkeypatch.setattr(Figure, "savefig", lambda figure, path, **_: saved.update({path: figure}))
    assert CliRunner().invoke(level_series.main).exit_code == 0
    assert {axes.get_title().split()[0] for axes in saved[PICTURE].axes} == {"Virtual"}


def test_real_traces_are_not_drawn_into_the_project():
    ran = CliRunner().invoke(level_series.main, ["--beside-real", str(PICTURE.with_stem("both"))])
    assert (ran.exit_code, "Write outside it" in ran.output) == (2, True)
