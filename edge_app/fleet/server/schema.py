"""The collector's tables. A released migration is never changed: add another."""

from sqlite_utils import Database, Migrations

from edge_app.fleet.server import schema_programme

# "WAV5", in the file's header, tells a collector's database from any other.
APPLICATION_ID = 0x57415635

migrations = Migrations("wavefive-fleet")

# Datasette skips rows between pages, and in CSV, unless ties in a sort come in the order of the
# primary key. So the tables are WITHOUT ROWID, and `started_utc` has no index.
_TABLES = (
    # Times that the collector makes are in UTC. `started_utc` is there to sort by.
    """CREATE TABLE exams (
        id TEXT PRIMARY KEY, unit TEXT NOT NULL, patient TEXT, protocol TEXT NOT NULL,
        started_at TEXT NOT NULL, status TEXT NOT NULL, simulated INTEGER NOT NULL,
        left_outcome TEXT, right_outcome TEXT, seconds REAL NOT NULL,
        left_threshold_db REAL, right_threshold_db REAL, screening INTEGER NOT NULL,
        calibrated INTEGER NOT NULL, lost_frames INTEGER NOT NULL, population TEXT NOT NULL,
        software_version TEXT NOT NULL, notes TEXT, revision INTEGER NOT NULL,
        started_utc TEXT NOT NULL, received_at TEXT NOT NULL) WITHOUT ROWID""",
    "CREATE INDEX exams_by_patient ON exams (patient)",
    """CREATE TABLE traces (
        exam_id TEXT NOT NULL REFERENCES exams (id), position INTEGER NOT NULL,
        simulated INTEGER NOT NULL, name TEXT NOT NULL, ear TEXT, side TEXT, stimulus TEXT,
        level_db REAL, level_scale TEXT, sweeps INTEGER, rejected INTEGER, residual_noise_nv REAL,
        response TEXT NOT NULL, outcome TEXT, reason TEXT,
        wave_i_ms REAL, wave_iii_ms REAL, wave_v_ms REAL,
        wave_i_uv REAL, wave_iii_uv REAL, wave_v_uv REAL,
        abnormal TEXT NOT NULL, marked_by_operator INTEGER NOT NULL,
        PRIMARY KEY (exam_id, position)) WITHOUT ROWID""",
    """CREATE TABLE messages (
        exam_id TEXT PRIMARY KEY REFERENCES exams (id), message TEXT NOT NULL)""",
    """CREATE TABLE units (
        unit TEXT PRIMARY KEY, last_seen_at TEXT NOT NULL, state TEXT, software_version TEXT,
        calibrated_at TEXT, calibration_due INTEGER, selftest_passed_at TEXT, backlog INTEGER,
        refused INTEGER, free_disk_mib INTEGER, reported_at TEXT) WITHOUT ROWID""",
    """CREATE TABLE set_aside (
        number INTEGER PRIMARY KEY, received_at TEXT NOT NULL, unit TEXT NOT NULL,
        reason TEXT NOT NULL, bytes INTEGER NOT NULL, beginning TEXT NOT NULL,
        digest TEXT NOT NULL, UNIQUE (unit, digest))""",
)

_VIEWS = (
    # An ear that an interrupted screening never reached has no outcome.
    """CREATE VIEW screened_ears AS
    SELECT id AS exam_id, unit, patient, started_at, started_utc, simulated, ear,
        iif(ear = 'left', left_outcome, right_outcome) AS outcome
    FROM exams, (SELECT 'left' AS ear UNION ALL SELECT 'right')
    WHERE screening AND (outcome IS NOT NULL OR status = 'interrupted')""",
    # Each ear once, by its gravest open outcome. A later PASS closes it, and so does a later
    # exam of another kind that came to a finding. Simulated and real exams never mix.
    """CREATE VIEW open_ears AS
    SELECT patient, ear, coalesce(outcome, 'not reached') AS outcome, started_at, unit, exam_id,
        simulated, started_utc
    FROM (
        SELECT *, row_number() OVER (
            PARTITION BY patient, iif(patient IS NULL, exam_id, ''), ear, simulated
            ORDER BY outcome DESC, started_utc DESC) AS place
        FROM screened_ears AS screened
        WHERE outcome IS NOT 'pass' AND NOT EXISTS (
            SELECT 1 FROM exams AS other
            WHERE other.patient = screened.patient AND other.simulated = screened.simulated
            AND (other.started_utc > screened.started_utc OR screened.outcome IS NULL)
            AND iif(other.screening,
                iif(screened.ear = 'left', other.left_outcome, other.right_outcome) = 'pass',
                other.status = 'complete' AND EXISTS (
                    SELECT 1 FROM traces WHERE traces.exam_id = other.id
                    AND traces.ear = screened.ear AND traces.side = screened.ear
                    AND response IN ('present', 'absent')))))
    WHERE place = 1""",
    """CREATE VIEW follow_up AS
    SELECT patient, ear, outcome, started_at, unit, exam_id FROM open_ears WHERE NOT simulated
    ORDER BY started_utc, exam_id, ear""",
    """CREATE VIEW screening_totals AS
    SELECT unit, simulated, count(*) AS screenings, sum(ears) AS ears,
        round(100.0 * sum(referred) / sum(ears), 1) AS refer_percent,
        round(100.0 * sum(incomplete) / sum(ears), 1) AS incomplete_percent,
        round(avg(seconds) FILTER (WHERE place IN ((total + 1) / 2, total / 2 + 1)), 1)
            AS median_seconds
    FROM (
        SELECT unit, simulated, seconds,
            (left_outcome IS NOT NULL) + (right_outcome IS NOT NULL) AS ears,
            (left_outcome IS 'refer') + (right_outcome IS 'refer') AS referred,
            (left_outcome IS 'incomplete') + (right_outcome IS 'incomplete') AS incomplete,
            row_number() OVER (PARTITION BY unit, simulated ORDER BY seconds) AS place,
            count(*) OVER (PARTITION BY unit, simulated) AS total
        FROM exams WHERE screening AND coalesce(left_outcome, right_outcome) IS NOT NULL)
    GROUP BY unit, simulated""",
    """CREATE VIEW unit_rates AS
    SELECT unit, screenings, ears, refer_percent, incomplete_percent, median_seconds
    FROM screening_totals WHERE NOT simulated""",
    """CREATE VIEW unit_health AS
    SELECT unit, rtrim(
            iif(julianday('now') - julianday(last_seen_at) > 1, 'silent, ', '')
            || iif(state = 'lost', 'connection lost, ', '')
            || iif(refused, 'exams set aside, ', '')
            || iif(reported_at IS NOT NULL AND calibrated_at IS NULL, 'not calibrated, ',
                iif(calibration_due, 'calibration due, ', ''))
            || iif(free_disk_mib < 200, 'disk nearly full, ', ''), ', ') AS attention,
        state, last_seen_at, backlog, free_disk_mib, calibrated_at, software_version
    FROM units ORDER BY attention = '', attention NOT LIKE 'silent%', unit""",
)


@migrations()
def first_tables(db: Database) -> None:
    for statement in (*_TABLES, *_VIEWS):
        db.execute(statement)


@migrations()
def programme(db: Database) -> None:
    """`Archive` fills the new tables from the messages."""
    for statement in schema_programme.STATEMENTS:
        db.execute(statement)


def _listed(view: str, fields: dict[str, str]) -> str:
    """A row for each item of one of the messages' lists. Screenings have none, and are not read."""
    columns = ", ".join(
        f"json_extract(value, '$.{path}') AS {name}" for name, path in fields.items()
    )
    return f"""CREATE VIEW {view} AS
    SELECT s.exam_id, s.patient, s.simulated, s.voided, {columns}
    FROM sittings AS s CROSS JOIN messages USING (exam_id), json_each(message, '$.{view}')
    WHERE NOT s.screening"""


@migrations()
def audiograms(db: Database) -> None:
    plain = "ear stimulus frequency_hz crossover_risk threshold_db absent_at_db level_scale"
    fields = {name: name for name in f"{plain} bracketed ehl_db masked".split()}
    fields |= {"provisional": "correction.provisional", "automatic": "automatic"}
    db.execute(_listed("thresholds", fields))
    fields = {name: name for name in ("at", "trace", "series", "level_db", "reason")}
    db.execute(_listed("overrules", {"subject": "of", "ruling": "to", "operator": "by"} | fields))
