"""Keeps the `babies` table in step with the exams and decisions, so that listing is a look-up."""

import hashlib
import json
import sqlite3
from dataclasses import dataclass, fields, replace
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any

from edge_app.fleet.messages import ExamMessage
from edge_app.fleet.server.database import put, rows
from edge_app.fleet.server.programme import audit
from edge_app.fleet.server.programme.case import Case, Decision, case_of, covered
from edge_app.fleet.server.programme.order import CLOCK_TOLERANCE_S, Entry, Timing, utc
from edge_app.pathway.rules import Rules
from edge_app.pathway.standing import Sitting
from wavefive_errors import InputError

# An exam without a patient id is a baby of its own, named after it.
UNNAMED = "exam:"
# No outbox is this slow, so the clock is behind.
_LONGEST_DELAY_S = 366 * 86_400
_TIMING = [field.name for field in fields(Timing)]


@dataclass(frozen=True)
class Baby:
    """`names` are all its pseudonyms, and `patient` the one that it is listed by."""

    patient: str
    simulated: bool
    names: list[str]
    entries: list[Entry]
    case: Case

    @property
    def seen(self) -> str:
        """Changes with whatever a person should see before deciding."""
        shown = [sorted(covered(self.entries).items()), self.case.state]
        return hashlib.sha256(json.dumps(shown).encode()).hexdigest()[:16]


class Register:
    """Change it inside a transaction, and `settle` before that ends."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self._touched: set[tuple[str, bool]] = set()

    @property
    def rules(self) -> Rules:
        """Kept in the database, so that every program that opens it makes the same list."""
        row = self._db.execute("SELECT rules FROM pathway").fetchone()
        return _parsed(row[0] if row else "{}")

    def adopt(self, rules: Rules) -> None:
        if rules != self.rules:
            self._touch("true")
        put(self._db, "pathway", {"only": 1, "rules": rules.model_dump_json()})

    def file(self, exam: ExamMessage, timing: Timing) -> None:
        """A later revision keeps the timing of the first."""
        self._touch("exam_id = ?", exam.id)
        sql = "SELECT alias, simulated FROM aliases WHERE exam_id = ?"
        self._touched |= {(name, bool(kind)) for name, kind in self._db.execute(sql, [exam.id])}
        timing = self.timing(exam.id) or timing
        for table in ("sittings", "aliases"):
            self._db.execute(f"DELETE FROM {table} WHERE exam_id = ?", [exam.id])
        name = _whole(exam.patient or UNNAMED + exam.id)
        key = {"exam_id": exam.id, "patient": name, "simulated": exam.simulated}
        dated = vars(timing) | {"at": utc(timing.likely_s)}
        put(self._db, "sittings", key | _sitting_row(exam) | dated)
        for alias in exam.aliases if exam.patient else ():
            put(self._db, "aliases", key | {"alias": _whole(alias)})
        self._touched.add((name, exam.simulated))
        self._look_for_fork(exam.id, timing)

    def timing(self, exam_id: str) -> Timing | None:
        sql = f"SELECT {', '.join(_TIMING)} FROM sittings WHERE exam_id = ?"
        row = self._db.execute(sql, [exam_id]).fetchone()
        return Timing(*row) if row else None

    def retime(self, exam_id: str, timing: Timing) -> None:
        """An earlier arrival, known from a backup, says more than a second one."""
        if (held := self.timing(exam_id)) and timing.arrived_s < held.arrived_s:
            changes = ", ".join(f"{name} = :{name}" for name in (*_TIMING, "at"))
            values = vars(timing) | {"at": utc(timing.likely_s), "id": exam_id}
            self._db.execute(f"UPDATE sittings SET {changes} WHERE exam_id = :id", values)
            self._touch("exam_id = ?", exam_id)

    def heed(self, name: str, simulated: bool, covers: dict[str, str]) -> None:
        """Call it for each decision that enters the audit trail."""
        self._touched.add((name, simulated))
        self._touch("exam_id IN (SELECT value FROM json_each(?))", json.dumps(list(covers)))

    def settle(self) -> None:
        while self._touched:
            name, simulated = self._touched.pop()
            baby = self.baby(name, simulated)
            for each in baby.names if baby else [name]:
                self._touched.discard((each, simulated))
                for table in ("babies", "baby_ears"):
                    sql = f"DELETE FROM {table} WHERE patient = ? AND simulated = ?"
                    self._db.execute(sql, [each, simulated])
            if baby:
                key, case = {"patient": baby.patient, "simulated": simulated}, vars(baby.case)
                put(self._db, "babies", key | {k: v for k, v in case.items() if k != "ears"})
                for ear in baby.case.ears:
                    put(self._db, "baby_ears", key | ear._asdict())

    def baby(self, name: str, simulated: bool) -> Baby | None:
        """By any of its pseudonyms. Simulated and real exams never mix."""
        names = self._names(name, simulated)
        found = rows(
            self._db,
            "SELECT s.*, s.sequence >= forks.sequence AS forked"
            " FROM sittings AS s LEFT JOIN forks USING (unit, series)"
            " WHERE patient IN (SELECT value FROM json_each(?)) AND +simulated = ?",
            *(json.dumps(names), simulated),
        )
        if not found:
            return None
        rules = self.rules
        moved = [row["exam_id"] for row in found if row["amendments"] and not row["voided"]]
        decision = self._decision(names, simulated, moved)
        entries = [_entry(row, rules) for row in found]
        patient = min(row["patient"] for row in found)
        named = patient != UNNAMED + found[0]["exam_id"]
        case = case_of(entries, decision, rules, named=named)
        return Baby(patient, simulated, names, entries, case)

    def close(self, baby: Baby, by: str, reason: str) -> None:
        if not baby.case.open:
            raise InputError(f"The case is not open, so nothing was changed. {baby.case.reason}")
        self._decide(baby, "closed", by, reason)

    def reopen(self, baby: Baby, by: str, reason: str) -> None:
        if baby.case.open:
            raise InputError("The case is open already. Add a note instead.")
        self._decide(baby, "reopened", by, reason)

    def note(self, baby: Baby, by: str, text: str) -> None:
        text = audit.required(text, "note", "Say what happened.")
        audit.record(self._db, "note", by, text, patient=baby.patient, simulated=baby.simulated)

    def listed(
        self,
        *,
        simulated: bool,
        state: str | None = None,
        overdue: bool = False,
        limit: int = -1,
        offset: int = 0,
    ) -> list[dict[str, Any]]:
        """The open cases, oldest first."""
        return rows(
            self._db,
            "SELECT babies.*, due_on < ?1 AS overdue,"
            " (SELECT unit FROM sittings WHERE exam_id = babies.exam_id) AS unit"
            " FROM babies INDEXED BY open_babies WHERE open AND simulated = ?2"
            " AND state = coalesce(?3, state) AND (NOT ?4 OR due_on < ?1)"
            " ORDER BY since, patient LIMIT ?5 OFFSET ?6",
            *(today(), simulated, state, overdue, limit, offset),
        )

    def _decide(self, baby: Baby, action: str, by: str, reason: str) -> None:
        audit.record(
            self._db,
            action,
            by,
            audit.required(reason, "reason", f"Say why the case is {action}."),
            patient=baby.patient,
            simulated=baby.simulated,
            covers=(covers := covered(baby.entries)),
        )
        self.heed(baby.patient, baby.simulated, covers)

    def _decision(self, names: list[str], simulated: bool, moved: list[str]) -> Decision | None:
        """The latest. A reopening follows a moved exam, since only the id may have been wrong."""

        def latest(condition: str, *values: object) -> list[Any]:
            return self._db.execute(
                f"SELECT at, action, person, text, covers FROM audit WHERE {condition}"
                " AND covers IS NOT NULL ORDER BY +at DESC LIMIT 1",
                values,
            ).fetchall()

        own = "patient IN (SELECT value FROM json_each(?)) AND simulated = ?"
        found = latest(own, json.dumps(names), simulated)
        for exam_id in moved:
            covering = latest("instr(covers, ?)", f"{json.dumps(exam_id)}:")
            found += [row for row in covering if row[1] == "reopened"]
        if not found:
            return None
        at, action, by, reason, covers = max(found)
        return Decision(action, f"{at[:19]}+00:00", by, reason, json.loads(covers))

    def _names(self, name: str, simulated: bool) -> list[str]:
        """Only a unit's word joins two pseudonyms. Two babies can share a `lookup`."""
        found = self._db.execute(
            "WITH RECURSIVE names (name) AS (SELECT ?1"
            " UNION SELECT alias FROM aliases, names WHERE patient = name AND simulated = ?2"
            " UNION SELECT patient FROM aliases, names WHERE alias = name AND simulated = ?2)"
            " SELECT name FROM names",
            [name, simulated],
        )
        return [name for (name,) in found]

    def _touch(self, condition: str, *values: object) -> None:
        sql = f"SELECT patient, simulated FROM sittings WHERE {condition}"
        self._touched |= {(name, bool(kind)) for name, kind in self._db.execute(sql, values)}

    def _look_for_fork(self, exam_id: str, timing: Timing) -> None:
        """Two exams with one number come from two copies of a card."""
        place = [timing.unit, timing.series, timing.sequence]
        series = "unit = ? AND series = ?"
        twin = f"SELECT 1 FROM sittings WHERE {series} AND sequence = ? AND exam_id != ?"
        if not self._db.execute(twin, [*place, exam_id]).fetchone():
            return
        known = f"SELECT 1 FROM forks WHERE {series} AND sequence <= ?"
        if not self._db.execute(known, place).fetchone():
            self._touch(f"{series} AND sequence >= ?", *place)
        self._db.execute(
            "INSERT INTO forks VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE SET"
            " sequence = min(sequence, excluded.sequence),"
            " seen_at = max(seen_at, excluded.seen_at)",
            [*place, utc(timing.arrived_s)],
        )


def today() -> str:
    return datetime.now(UTC).date().isoformat()


def timing_of(exam: ExamMessage, arrived_s: float, clock_error_s: float | None) -> Timing:
    """`clock_error_s` is how far the unit's clock was ahead when it last reported."""
    stamped_s = datetime.fromisoformat(exam.started_at).timestamp()
    plausible = -CLOCK_TOLERANCE_S <= arrived_s - stamped_s <= _LONGEST_DELAY_S
    timing = Timing(
        unit=exam.unit,
        series=exam.series,
        sequence=exam.sequence if exam.series else None,
        stamped_s=stamped_s,
        arrived_s=arrived_s,
        not_before_s=exam.not_before_s,
        not_after_s=min(arrived_s, exam.not_after_s or arrived_s),
        clock_doubted=not plausible or abs(clock_error_s or 0) > CLOCK_TOLERANCE_S,
    )
    if exam.series is None and not timing.clock_doubted:
        # The first release has only its stamp to offer, which is cut to the second.
        return replace(timing, not_before_s=min(stamped_s + 1, timing.not_after_s))
    if (timing.not_before_s or 0) > timing.not_after_s:
        return replace(timing, not_before_s=None)
    return timing


@lru_cache(1)
def _parsed(rules_json: str) -> Rules:
    return Rules.model_validate(json.loads(rules_json), strict=False)


def _sitting_row(exam: ExamMessage) -> dict[str, Any]:
    sitting = exam.sitting()
    kept = ("screening", "voided", "level_nhl_db", "age_weeks", "not_screened")
    return {name: getattr(sitting, name) for name in kept} | {
        "left_outcome": exam.outcomes.get("left"),
        "right_outcome": exam.outcomes.get("right"),
        "risks": json.dumps(exam.risks),
        "no_response": None if exam.screening else _silent_ears(exam),
        "lookup": exam.lookup,
        "screener": exam.operator,
        "seconds": exam.seconds,
        "amendments": len(exam.amendments),
        "revision": exam.revision,
    }


def _silent_ears(exam: ExamMessage) -> str | None:
    def silent(ear: str) -> bool:
        if own := [t for t in exam.thresholds if t.ear == ear]:
            heard = any(t.threshold_db is not None and not t.crossover_risk for t in own)
            return not heard and any(t.absent_at_db is not None or t.crossover_risk for t in own)
        traces = (t for t in exam.traces if t.ear == ear and t.side in (ear, None))
        found = {"absent" if t.crossover_risk else t.response for t in traces if not t.clamped}
        return "absent" in found and "present" not in found

    ears = list(filter(silent, ("left", "right")))
    if not ears:
        return None
    crossed = any(t.crossover_risk for t in exam.thresholds if t.ear in ears)
    crossed |= any(t.crossover_risk for t in exam.traces if t.ear in ears)
    which = "either ear" if ears[1:] else f"the {ears[0]} ear"
    return which + ", but for what may be the other ear's" * crossed


def _whole(name: str) -> str:
    """SQLite's JSON functions end a text at a zero, and would then find no such baby."""
    return name.replace("\0", "\ufffd")


def _entry(row: dict[str, Any], rules: Rules) -> Entry:
    age_weeks = row["age_weeks"]
    # Units send whole weeks, so in the week of the limit the baby may be past it.
    if age_weeks is not None and age_weeks <= rules.oldest_weeks < age_weeks + 6 / 7:
        age_weeks += 6 / 7
    sitting = Sitting(
        exam_id=row["exam_id"],
        at=row["at"],
        screening=bool(row["screening"]),
        outcomes={ear: found for ear in ("left", "right") if (found := row[f"{ear}_outcome"])},
        voided=bool(row["voided"]),
        level_nhl_db=row["level_nhl_db"],
        age_weeks=age_weeks,
        risks=tuple(json.loads(row["risks"])),
        not_screened=row["not_screened"],
    )
    timing = Timing(*(row[name] for name in _TIMING))
    return Entry(sitting, timing, bool(row["forked"]), row["no_response"])
