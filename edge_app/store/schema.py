"""The tables. A released migration is never changed: add another."""

from sqlite_utils import Database, Migrations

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
