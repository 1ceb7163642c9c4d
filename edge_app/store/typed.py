"""A patient's details as people type them, on the screens and on the command line."""

import re
from datetime import date

from edge_app.store.patient import GESTATION_WEEKS
from wavefive_errors import InputError

_OLDEST_YEARS = 120
# Never 03/04/2026, which is March in one country and April in another.
_DATES = (
    r"(?P<year>\d{4})[-/. ](?P<month>\d\d?)[-/. ](?P<day>\d\d?)",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
    r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})",
)
_GESTATION = r"(?P<weeks>\d\d)(?:[.,](?P<share>\d+)| *\+ *(?P<days>[0-6]))?"


def read_birth_date(typed: str, today: date) -> date:
    found = next(filter(None, (re.fullmatch(form, typed.strip()) for form in _DATES)), None)
    if not found:
        raise InputError(f"Type the birth date as year-month-day, such as {today}.")
    try:
        born = date(**{part: int(digits) for part, digits in found.groupdict().items()})
    except ValueError:
        raise InputError(f"There is no such day as {typed}. Check the birth date.") from None
    if born > today:
        raise InputError(f"{born} is in the future. Check the birth date, and the unit's clock.")
    if today.year - born.year > _OLDEST_YEARS:
        raise InputError(f"{born} is over {_OLDEST_YEARS} years ago. Check the birth date.")
    return born


def read_gestation_weeks(typed: str) -> float:
    """Weeks, or weeks and days as midwives write them: 35+4."""
    fewest, most = GESTATION_WEEKS
    if found := re.fullmatch(_GESTATION, typed.strip()):
        weeks = float(f"{found['weeks']}.{found['share'] or 0}") + int(found["days"] or 0) / 7
        if fewest <= weeks <= most:
            return round(weeks, 2)
    raise InputError(f"Type the gestation as {fewest} to {most} weeks, such as 39 or 35+4.")
