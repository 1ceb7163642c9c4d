import random
import statistics
from datetime import date, timedelta

import pytest

from edge_app.fleet.server.programme.rates import mondays, rates
from tests.fleet.server.ward import exam


def week_of(message):
    day = date.fromisoformat(message.started_at[:10])
    return (day - timedelta(days=day.weekday())).isoformat()


NAMES = {"week": week_of, "unit": lambda m: m.unit, "screener": lambda m: m.operator or ""}


@pytest.mark.parametrize("by", NAMES)
def test_rates_match_a_plain_count(by, ward):
    rng, made = random.Random(1), []
    for number in range(120):
        ears = rng.choices(["pass", "refer", "incomplete", None], k=2)
        flags = {name: rng.random() < 0.1 for name in ("voided", "simulated")}
        who = {"unit": rng.choice("ab"), "operator": rng.choice(["Al", "Bo", None])}
        who["patient"] = f"p{rng.randrange(60)}"
        made.append(exam(number / 3, *ears, seconds=rng.randrange(20, 200), **flags, **who))
    ward.deliver(*made)
    counted = [m for m in made if m.outcomes and not (m.voided or m.simulated)]
    firsts = {m.patient: m.id for m in reversed(counted)}.values()
    since = mondays(date.fromisoformat(made[-1].started_at[:10]), 4)[0]

    found = rates(ward.archive.db, since=since, simulated=False)[by]

    recent = [m for m in counted if m.started_at >= since]
    assert [row["name"] for row in found] == sorted(set(map(NAMES[by], recent)))
    for name, *figures in (row.values() for row in found):
        own = [m for m in recent if NAMES[by](m) == name]
        ears = [outcome for m in own for outcome in m.outcomes.values()]
        shares = [100 * ears.count(outcome) / len(ears) for outcome in ("refer", "incomplete")]
        repeats, median = (
            sum(m.id not in firsts for m in own),
            statistics.median(m.seconds for m in own),
        )
        assert figures == pytest.approx([len(own), len(ears), repeats, *shares, median], abs=0.051)
