"""The second migration: babies, decisions and health. Once released, it is never changed.

The first release's tables and views keep their names and columns, so what is new has tables of
its own.
"""

_TABLES = (
    # What the pathway needs of each exam. `at` is its likely time, in UTC. See `Timing`.
    """CREATE TABLE sittings (
        exam_id TEXT PRIMARY KEY, patient TEXT NOT NULL, simulated INTEGER NOT NULL, lookup TEXT,
        at TEXT NOT NULL, unit TEXT NOT NULL, screener TEXT, screening INTEGER NOT NULL,
        left_outcome TEXT, right_outcome TEXT, seconds REAL NOT NULL, level_nhl_db REAL,
        age_weeks REAL, risks TEXT NOT NULL, not_screened TEXT, no_response TEXT,
        voided INTEGER NOT NULL, amendments INTEGER NOT NULL, revision INTEGER NOT NULL,
        series TEXT, sequence INTEGER, stamped_s REAL NOT NULL, arrived_s REAL NOT NULL,
        not_before_s REAL, not_after_s REAL NOT NULL, clock_doubted INTEGER NOT NULL)
        WITHOUT ROWID""",
    "CREATE INDEX sittings_by_patient ON sittings (patient)",
    "CREATE INDEX sittings_by_lookup ON sittings (lookup)",
    "CREATE INDEX sittings_by_place ON sittings (unit, series, sequence)",
    "CREATE INDEX sittings_by_time ON sittings (simulated, at)",
    """CREATE TABLE aliases (
        exam_id TEXT NOT NULL, alias TEXT NOT NULL, patient TEXT NOT NULL,
        simulated INTEGER NOT NULL, PRIMARY KEY (exam_id, alias)) WITHOUT ROWID""",
    "CREATE INDEX aliases_by_alias ON aliases (alias)",
    "CREATE INDEX aliases_by_patient ON aliases (patient)",
    # The lowest number that two exams of one series share.
    """CREATE TABLE forks (
        unit TEXT NOT NULL, series TEXT NOT NULL, sequence INTEGER NOT NULL, seen_at TEXT NOT NULL,
        PRIMARY KEY (unit, series)) WITHOUT ROWID""",
    "CREATE TABLE pathway (only INTEGER PRIMARY KEY CHECK (only = 1), rules TEXT NOT NULL)",
    """CREATE TABLE babies (
        patient TEXT NOT NULL, simulated INTEGER NOT NULL, state TEXT NOT NULL,
        open INTEGER NOT NULL, since TEXT NOT NULL, reason TEXT NOT NULL, due_on TEXT,
        exam_id TEXT NOT NULL, PRIMARY KEY (patient, simulated)) WITHOUT ROWID""",
    "CREATE INDEX open_babies ON babies (simulated, since, patient, state, due_on) WHERE open",
    """CREATE TABLE baby_ears (
        patient TEXT NOT NULL, simulated INTEGER NOT NULL, ear TEXT NOT NULL,
        outcome TEXT NOT NULL, exam_id TEXT NOT NULL,
        PRIMARY KEY (patient, simulated, ear)) WITHOUT ROWID""",
    # `id` tells entries apart when a backup is merged. `covers` is JSON: see `Decision`.
    """CREATE TABLE audit (
        number INTEGER PRIMARY KEY, at TEXT NOT NULL, person TEXT NOT NULL, action TEXT NOT NULL,
        patient TEXT, simulated INTEGER NOT NULL, unit TEXT, text TEXT NOT NULL, covers TEXT,
        id TEXT NOT NULL UNIQUE)""",
    "CREATE INDEX audit_by_time ON audit (at)",
    "CREATE INDEX audit_by_patient ON audit (patient) WHERE patient IS NOT NULL",
    "CREATE INDEX audit_by_unit ON audit (unit, at) WHERE unit IS NOT NULL",
    "CREATE INDEX audit_of_accounts ON audit (action) WHERE action = 'account added'",
    # `clock_error_s` is how far the unit's clock is ahead. `live_at` leaves out replayed news.
    """CREATE TABLE unit_checks (
        unit TEXT PRIMARY KEY, live_at TEXT, clock_error_s REAL, daily_check_at TEXT,
        daily_check_failed INTEGER, selftest_failed INTEGER, certificate_serial TEXT,
        certificate_ends_at TEXT, cloned_at TEXT) WITHOUT ROWID""",
    """CREATE TABLE unit_tokens (
        number INTEGER PRIMARY KEY, unit TEXT NOT NULL, kind TEXT NOT NULL, token TEXT NOT NULL,
        UNIQUE (unit, kind, token))""",
    """CREATE TABLE collector_runs (
        ledger TEXT PRIMARY KEY, commits INTEGER NOT NULL, alive_at TEXT NOT NULL,
        state TEXT NOT NULL, certificate_ends_at TEXT)""",
    # The first page counts these few rows, and not the babies.
    """CREATE TABLE open_counts (
        simulated INTEGER NOT NULL, state TEXT NOT NULL, due_on TEXT NOT NULL,
        babies INTEGER NOT NULL, PRIMARY KEY (simulated, state, due_on)) WITHOUT ROWID""",
    "CREATE TABLE exam_counts (simulated INTEGER PRIMARY KEY, exams INTEGER NOT NULL)",
    "INSERT INTO exam_counts VALUES (0, 0), (1, 0)",
)

_REFUSE = "BEGIN SELECT RAISE(ABORT, 'The audit trail is only added to'); END"
_COUNT_OF = "WHERE (simulated, state, due_on) = (old.simulated, old.state, old.due_on)"
_TRIGGERS = (
    f"CREATE TRIGGER audit_no_update BEFORE UPDATE ON audit {_REFUSE}",
    f"CREATE TRIGGER audit_no_delete BEFORE DELETE ON audit {_REFUSE}",
    f"""CREATE TRIGGER audit_no_replace BEFORE INSERT ON audit
        WHEN EXISTS (SELECT 1 FROM audit WHERE number = new.number OR id = new.id) {_REFUSE}""",
    """CREATE TRIGGER baby_opened AFTER INSERT ON babies WHEN new.open BEGIN
        INSERT INTO open_counts VALUES (new.simulated, new.state, new.due_on, 1)
        ON CONFLICT DO UPDATE SET babies = babies + 1; END""",
    f"""CREATE TRIGGER baby_left AFTER DELETE ON babies WHEN old.open BEGIN
        UPDATE open_counts SET babies = babies - 1 {_COUNT_OF};
        DELETE FROM open_counts {_COUNT_OF} AND NOT babies; END""",
    """CREATE TRIGGER sitting_added AFTER INSERT ON sittings BEGIN
        UPDATE exam_counts SET exams = exams + 1 WHERE simulated = new.simulated; END""",
    """CREATE TRIGGER sitting_removed AFTER DELETE ON sittings BEGIN
        UPDATE exam_counts SET exams = exams - 1 WHERE simulated = old.simulated; END""",
)

_VIEWS = (
    *(
        f"DROP VIEW {name}"
        for name in ("screened_ears", "open_ears", "screening_totals", "unit_health")
    ),
    """CREATE VIEW screened_ears AS
    SELECT id AS exam_id, unit, patient, started_at, started_utc, simulated, ear,
        iif(ear = 'left', left_outcome, right_outcome) AS outcome
    FROM exams, (SELECT 'left' AS ear UNION ALL SELECT 'right')
    WHERE screening AND (outcome IS NOT NULL OR status = 'interrupted')
        AND NOT EXISTS (SELECT 1 FROM sittings WHERE exam_id = id AND voided)""",
    """CREATE VIEW open_ears AS
    SELECT exams.patient, ear, outcome, started_at, unit, exam_id, exams.simulated, started_utc
    FROM baby_ears JOIN exams ON id = exam_id""",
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
        FROM sittings
        WHERE screening AND NOT voided AND coalesce(left_outcome, right_outcome) IS NOT NULL)
    GROUP BY unit, simulated""",
    """CREATE VIEW retired_units AS
    SELECT unit, at AS retired_at, person, text AS reason FROM (
        SELECT unit, max(at) AS at, action, person, text FROM audit INDEXED BY audit_by_unit
        WHERE unit IS NOT NULL GROUP BY unit)
    WHERE action = 'unit retired'""",
    """CREATE VIEW unit_health AS
    SELECT unit, rtrim(
            iif(julianday('now') - julianday(last_seen_at) > 1, 'silent, ', '')
            || iif(retired_at IS NULL, '', 'retired but in use, ')
            || iif(julianday('now') - julianday(max(coalesce(cloned_at, ''), coalesce(
                (SELECT max(seen_at) FROM forks WHERE unit = units.unit), ''))) < 7, 'cloned, ', '')
            || iif(state = 'lost', 'connection lost, ', '')
            || iif(abs(clock_error_s) > 120, 'clock wrong, ', '')
            || iif(daily_check_failed, 'daily check failed, ', '')
            || iif(selftest_failed, 'self-test failed, ', '')
            || iif(julianday(certificate_ends_at) < julianday('now'), 'certificate expired, ',
                iif(julianday(certificate_ends_at) - julianday('now') < 60,
                    'certificate ends soon, ', ''))
            || iif(refused, 'exams set aside, ', '')
            || iif(reported_at IS NOT NULL AND calibrated_at IS NULL, 'not calibrated, ',
                iif(calibration_due, 'calibration due, ', ''))
            || iif(free_disk_mib < 200, 'disk nearly full, ', ''), ', ') AS attention,
        state, last_seen_at, backlog, free_disk_mib, calibrated_at, software_version
    FROM units LEFT JOIN unit_checks USING (unit) LEFT JOIN retired_units USING (unit)
    WHERE retired_at IS NULL OR julianday(live_at) > julianday(retired_at)
    ORDER BY attention = '', attention NOT LIKE 'silent%', unit""",
)

STATEMENTS = (*_TABLES, *_TRIGGERS, *_VIEWS)
