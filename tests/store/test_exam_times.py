from benchmarks.fleet_rig import screening
from edge_app.store import exam_times
from edge_app.store.counter import Moment
from edge_app.store.exam_times import Reading
from edge_app.store.store import Store


def test_an_exam_is_dated_by_uptime_or_else_between_two_contacts(data_dir, monkeypatch):
    def at(boot, uptime_s):
        monkeypatch.setattr(exam_times, "this_moment", lambda: Moment(boot, uptime_s, 0))

    with Store(data_dir) as store:
        db = store.connection
        at("first", 10)
        store.save(screening(id="before any contact"))
        exam_times.remember(db, Reading(1000, 19, 20))
        at("first", 30)
        store.save(screening(id="earlier boot"))
        at("second", 100)
        store.save(screening(id="this boot"))
        at("second", 402)
        for reading in (Reading(9000, 400, 402), Reading(9999, 400, 402)):
            exam_times.date_all(db, reading)
        found = {exam.id: exam_times.bounds_s(db, exam.id) for exam in store.exams()}
    assert found == {
        "before any contact": (None, 9002),
        "earlier boot": (1000, 9002),
        "this boot": (8698, 8700),
    }
