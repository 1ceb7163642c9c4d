"""Random histories, judged by the true order of events, which the collector is never told."""

import random

import pytest

from edge_app.pathway.rules import Rules
from edge_app.pathway.standing import standing_of
from tests.fleet.server.ward import DAY_S, amended, at, exam, old, ward_at

OUTCOMES = ["pass"] * 6 + ["refer", "refer", "incomplete", None]
CLOCKS_DAYS = [0, 0, 0, -20_000, -30, -2.5, 1.5, 6, 4000]
RULES = [{}, {"most_screenings": 4}, {"most_screenings": 3, "both_ears_in_one_sitting": False}]


def history(rng, tag, units):
    """Gives every revision with its unit's clock error, and the true day of each exam."""
    babies, revisions, days, numbers = [f"{tag}x", f"{tag}y"], [], {}, {}
    for day in range(1, rng.randint(3, 8)):
        unit, clock_days = rng.choice(units), rng.choice(CLOCKS_DAYS)
        ears = rng.choices(OUTCOMES, k=2)
        fields = {"patient": rng.choice(babies[:1] * 2 + babies), "clock_days": clock_days}
        fields |= {"unit": tag + unit.removesuffix(" copy"), "screening": rng.random() > 0.1}
        if unit == "old":
            made = old(day, *ears, **fields)
        else:
            numbers[unit] = numbers.get(unit, 0) + 1
            earliest_s = rng.choice([None, at(day) - 1, at(day - 3 * rng.random())])
            latest_s = rng.choice([None, at(day) + 1, at(day + 3 * rng.random())])
            bounds = {"not_before_s": earliest_s, "not_after_s": latest_s}
            made = exam(day, *ears, sequence=numbers[unit], **bounds, **fields)
        days[made.id] = day
        revisions.append((made, clock_days))
        while rng.random() < 0.2 and not made.voided:
            change = rng.choice([{"voided": True}, {"patient": rng.choice(babies)}])
            made = amended(made, revision=made.revision + 1, **change)
            revisions.append((made, clock_days))
    return revisions, days


def unresolved(held, days, closed):
    """An ear is resolved by a PASS after its last REFER, or by a decision that knew of that."""
    found = set()
    for baby in {message.patient for message in held.values()}:
        own = [m for m in held.values() if m.patient == baby and m.screening]
        valid = sorted((m for m in own if not m.voided), key=lambda m: days[m.id])
        for ear in ("left", "right") if own else ():
            verdicts = [m for m in valid if m.outcomes.get(ear) in ("pass", "refer")]
            if verdicts and verdicts[-1].outcomes[ear] == "pass":
                continue
            if baby not in closed or (verdicts and verdicts[-1].id not in closed[baby]):
                found.add(baby)
    return found


@pytest.mark.parametrize("rules", RULES, ids=str)
@pytest.mark.parametrize("units", [("a", "b", "old"), ("a", "a copy")], ids=str)
def test_no_baby_with_an_unresolved_ear_is_ever_off_the_list(units, rules, tmp_path):
    cleared = 0
    with ward_at(tmp_path / "f") as ward:
        with ward.archive.transaction():
            ward.archive.register.adopt(Rules.model_validate(rules))
        for seed in range(150):
            rng, held, closed = random.Random(seed), {}, {}
            revisions, days = history(rng, f"{seed}-", units)
            deliveries = revisions + rng.choices(revisions, k=2)
            rng.shuffle(deliveries)
            for number, (message, clock_days) in enumerate(deliveries, 1):
                ward.deliver(message, day=8 + number / 4, clock_error_s=clock_days * DAY_S)
                if message.revision >= held.get(message.id, message).revision:
                    held[message.id] = message
                listed = _open(ward, seed)
                # A copy shows only once both cards have sent an exam with the same number.
                if "a copy" not in units or number == len(deliveries):
                    assert unresolved(held, days, closed) <= set(listed), seed
                if message.patient in listed and rng.random() < 0.05:
                    ward.decide("close", message.patient)
                    own = [m.id for m in held.values() if m.patient == message.patient]
                    closed[message.patient] = own
            referred = {m.patient for m in held.values() if "refer" in m.outcomes.values()}
            cleared += len(referred - set(_open(ward, seed)) - set(closed))
        counted = ward.archive.db.execute("SELECT sum(babies) FROM open_counts").fetchone()[0]
        assert counted == len(ward.listed())
    # Listing everybody would be safe too.
    assert cleared > 10


def _open(ward, seed):
    sql = "SELECT patient FROM babies WHERE open AND patient GLOB ?"
    return [name for (name,) in ward.archive.db.execute(sql, [f"{seed}-*"])]


def test_on_one_unit_the_list_is_the_bedsides_whatever_the_clock_and_the_delivery(ward):
    expected = {}
    for seed in range(150):
        rng = random.Random(seed)
        revisions, _ = history(rng, f"{seed}-", ["a"])
        latest = {message.id: message for message, _ in revisions}
        ward.deliver(*(message for message, _ in rng.sample(revisions, len(revisions))))
        for baby in {message.patient for message in latest.values()}:
            own = [message.sitting() for message in latest.values() if message.patient == baby]
            standing = standing_of(own, Rules.model_validate({}))
            if standing.open or (standing.state == "unscreened" and any(s.screening for s in own)):
                expected[baby] = standing.state
    assert ward.states() == expected
