"""The trains of a search: a row for each ear, and a column for each sound."""

from collections.abc import Sequence

from textual.content import Content

from edge_app.tui.live_search import Train
from edge_app.tui.widgets.drawing import BLANK, cell, ear_style, lines, text, window

_LABEL, _NARROWEST, _WIDEST = 6, 18, 30
_STATE_STYLES = {"playing": "bold", "waiting": "$muted", "paused": "bold $warning"}


def train_grid(rows: Sequence[Sequence[Train]], chosen: Train, corner: str, width: int) -> Content:
    longest = max(rows, key=len)
    at = next(at for row in rows for at, train in enumerate(row) if train is chosen)
    shown = window(at, len(longest), max((width - _LABEL) // _NARROWEST, 1))
    each = min(max(width - _LABEL, 0) // len(shown), _WIDEST)
    names = [f" {longest[at].sound}, dB {longest[at].step.level_scale}" for at in shown]
    names[0] = " ←" * (shown.start > 0) + names[0]
    if shown.stop < len(longest):
        names[-1] = f"{names[-1][: max(each - 2, 0)]} →"
    drawn = [cell(corner, _LABEL, "bold") + BLANK.join(cell(n, each, "$muted") for n in names)]
    for row in rows:
        ear = row[0].step.train.ear
        cells = (_cell(train, train is chosen, each) for train in row[shown.start : shown.stop])
        drawn.append(cell(ear.capitalize(), _LABEL, f"bold {ear_style(ear)}") + BLANK.join(cells))
    return lines(drawn)


def _cell(train: Train, chosen: bool, width: int) -> Content:
    step, level = train.step, train.level
    masked = step.train.noise_spl_db is not None
    words = f"{step.level_db:g}{'m' * masked} {train.state}"
    if width >= _WIDEST - 2:
        words = f"{step.level_db:g} dB{' masked' * masked} {train.state}"
    if train.state == "playing" and level and level.progress:
        words += f" {min(level.progress.evidence, 1):.0%}"
    if chosen:
        return cell(f">{words}", width, f"bold reverse {ear_style(step.train.ear)}")
    return text(" ") + cell(words, max(width - 1, 0), _STATE_STYLES.get(train.state, ""))
