"""The options that say who is examined, and by whom."""

import functools
from collections.abc import Callable
from datetime import date
from typing import Any

import click

from edge_app.cli.options.text import Text, operator_option
from edge_app.pathway.rules import load_rules
from edge_app.settings import data_dir
from edge_app.store.patient import Patient
from edge_app.store.typed import read_birth_date, read_gestation_weeks


def patient_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Hands the command `patient: Patient`, `operator` and `override_reason`."""

    @click.option(
        "--patient",
        metavar="ID",
        type=Text(),
        help="The patient's id. What earlier exams told of them is used.",
    )
    @click.option("--birth-date", metavar="DATE", help="Year-month-day.")
    @click.option("--gestation-weeks", metavar="N", help="At birth, as 39 or 35+4; 40 by default.")
    @click.option(
        "--risk",
        multiple=True,
        metavar="NAME",
        help="Repeatable: a risk of the pathway, such as intensive-care, meningitis or cmv.",
    )
    @operator_option("Who does the exam.")
    @click.option(
        "--reason",
        "override_reason",
        type=Text(trim=True),
        help="Why this screening goes against the pathway, if it does.",
    )
    @functools.wraps(command)
    def with_patient(
        *,
        patient: str | None,
        birth_date: str | None,
        gestation_weeks: str | None,
        risk: tuple[str, ...],
        **others: Any,
    ) -> Any:
        told = Patient(
            patient,
            birth_date=read_birth_date(birth_date, date.today()) if birth_date else None,
            gestation_weeks=read_gestation_weeks(gestation_weeks) if gestation_weeks else None,
            risks=load_rules(data_dir()).risk_names(risk) if risk else (),
        )
        return command(patient=told, **others)

    return with_patient
