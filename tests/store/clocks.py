"""Days that go by at a test's word."""

import time

from edge_app.store import counter, retention
from tests.store.aged_exams import ago

DAY_S = 86_400


class Calendar:
    """The kernel's clocks, and what the unit believes the date to be."""

    def __init__(self):
        self.boots, self.uptime_s, self.ahead_days = 1, 100.0, 0

    def run_for(self, days):
        self.uptime_s += days * DAY_S
        self.ahead_days += days

    def restart(self, after_days):
        self.boots, self.uptime_s = self.boots + 1, 100.0
        self.ahead_days += after_days

    def moment(self):
        return counter.Moment(str(self.boots), self.uptime_s, time.time() + self.ahead_days * DAY_S)


def calendar_for(monkeypatch):
    calendar = Calendar()
    monkeypatch.setattr(counter, "this_moment", calendar.moment)
    monkeypatch.setattr(retention, "now", lambda: ago(-calendar.ahead_days))
    return calendar
