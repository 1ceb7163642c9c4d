"""The tables. A released migration is never changed: add another."""

from datetime import date

from sqlite_utils import Database, Migrations

from edge_app.store.patient import Patient, folded, free_id, key_of

migrations = Migrations("wavefive")

_FIRST_TABLES = (
    # `exam` and `summary` are JSON: the Exam, and the Result without its exam and traces.
    """CREATE TABLE exams (
        number INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, started_at TEXT NOT NULL,
        patient TEXT, name TEXT, birth_date TEXT, sex TEXT, search_text TEXT NOT NULL,
        revision INTEGER NOT NULL, exam TEXT NOT NULL, summary TEXT NOT NULL)""",
    "CREATE INDEX exams_by_patient ON exams (patient)",
    """CREATE TABLE traces (
        exam_id TEXT NOT NULL REFERENCES exams (id) ON DELETE CASCADE,
        position INTEGER NOT NULL, trace TEXT NOT NULL, PRIMARY KEY (exam_id, position))""",
    """CREATE TABLE sweep_blocks (
        number INTEGER PRIMARY KEY,
        exam_id TEXT NOT NULL REFERENCES exams (id) ON DELETE CASCADE,
        position INTEGER NOT NULL, polarities BLOB NOT NULL, uv BLOB NOT NULL)""",
    "CREATE INDEX sweep_blocks_by_trace ON sweep_blocks (exam_id, position)",
    """CREATE TABLE notes (
        number INTEGER PRIMARY KEY,
        exam_id TEXT NOT NULL REFERENCES exams (id) ON DELETE CASCADE,
        written_at TEXT NOT NULL, text TEXT NOT NULL)""",
    "CREATE INDEX notes_by_exam ON notes (exam_id)",
    """CREATE TABLE outbox (
        exam_id TEXT PRIMARY KEY REFERENCES exams (id), revision INTEGER NOT NULL, refusal TEXT)""",
    """CREATE TABLE unit_log (
        number INTEGER PRIMARY KEY, kind TEXT NOT NULL, at TEXT NOT NULL, record TEXT NOT NULL)""",
    "CREATE INDEX unit_log_by_kind ON unit_log (kind)",
)


@migrations()
def first_tables(db: Database) -> None:
    for statement in _FIRST_TABLES:
        db.execute(statement)


_PATIENT_TABLES = (
    """CREATE TABLE patients (
        id TEXT PRIMARY KEY, key TEXT NOT NULL, name TEXT, birth_date TEXT, sex TEXT,
        gestation_weeks REAL, risks TEXT NOT NULL)""",
    "CREATE INDEX patients_by_key ON patients (key)",
    # `patient` is the id as the exam shows it, `patient_id` the record that it belongs to, and
    # `sent_as` the spelling of which its pseudonym is made.
    "ALTER TABLE exams ADD patient_id TEXT",
    "ALTER TABLE exams ADD sent_as TEXT",
    "ALTER TABLE exams ADD gestation_weeks REAL",
    "ALTER TABLE exams ADD risks TEXT NOT NULL DEFAULT '[]'",
    "ALTER TABLE exams ADD voided INTEGER NOT NULL DEFAULT 0",
    "ALTER TABLE exams ADD series TEXT",
    "ALTER TABLE exams ADD sequence INTEGER",
    "ALTER TABLE exams ADD stored_day REAL NOT NULL DEFAULT 0",
    "CREATE INDEX exams_by_patient_id ON exams (patient_id)",
    """CREATE TABLE amendments (
        number INTEGER PRIMARY KEY,
        exam_id TEXT NOT NULL REFERENCES exams (id) ON DELETE CASCADE,
        kind TEXT NOT NULL, at TEXT NOT NULL, operator TEXT, reason TEXT NOT NULL,
        from_patient TEXT, to_patient TEXT, from_sent_as TEXT, from_details TEXT NOT NULL)""",
    "CREATE INDEX amendments_by_exam ON amendments (exam_id)",
    """CREATE TABLE counter (
        series TEXT NOT NULL, sequence INTEGER NOT NULL, days REAL NOT NULL DEFAULT 0,
        boot_id TEXT, uptime_s REAL, clock_s REAL)""",
    """INSERT INTO counter (series, sequence)
        SELECT lower(hex(randomblob(8))), coalesce(max(number), 0) FROM exams""",
    "UPDATE exams SET series = (SELECT series FROM counter), sequence = number",
)


@migrations()
def patients_from_exams(db: Database) -> None:
    """Exams with one id are one patient's, unless their names or birth dates disagree."""
    for statement in _PATIENT_TABLES:
        db.execute(statement)
    by_spelling: dict[str, list[Patient]] = {}
    taken: dict[str, list[str | None]] = {}
    sql = "SELECT number, patient, name, birth_date, sex FROM exams ORDER BY number"
    for number, typed, name, born, sex in db.execute(sql).fetchall():
        if not (typed := (typed or "").strip()):
            continue
        told = Patient(typed, name, date.fromisoformat(born) if born else None, sex)
        alike = by_spelling.setdefault(folded(typed), [])
        if patient := _whose(told, alike):
            alike.remove(patient)
        else:
            ids = taken.setdefault(key_of(typed), [])
            patient = Patient(free_id(typed, ids))
            ids.append(patient.id)
        alike.append(patient.updated(told))
        sql = "UPDATE exams SET patient_id = ?, sent_as = ? WHERE number = ?"
        db.execute(sql, [patient.id, typed, number])
    for spelling, alike in by_spelling.items():
        for p in alike:
            row = [p.id, key_of(spelling), p.name, p.birth_date and p.birth_date.isoformat(), p.sex]
            db.execute("INSERT INTO patients VALUES (?, ?, ?, ?, ?, NULL, '[]')", row)


def _whose(told: Patient, alike: list[Patient]) -> Patient | None:
    """An exam that fits several babies is given to none of them."""
    fitting = [patient for patient in alike if not patient.differences(told)]
    if len(fitting) > 1:
        fitting = [p for p in fitting if (p.name, p.birth_date) == (told.name, told.birth_date)]
    return fitting[0] if len(fitting) == 1 else None


@migrations()
def exam_times(db: Database) -> None:
    db.execute(
        """CREATE TABLE exam_times (
        exam_id TEXT PRIMARY KEY REFERENCES exams (id) ON DELETE CASCADE,
        boot_id TEXT NOT NULL, uptime_s REAL NOT NULL, not_before_s REAL, not_after_s REAL)"""
    )
    db.execute("CREATE INDEX undated_exams ON exam_times (exam_id) WHERE not_after_s IS NULL")
    db.execute("ALTER TABLE counter ADD heard_s REAL")
