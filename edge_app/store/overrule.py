"""Overrules a stored exam's trace or threshold, and queues the exam for upload again."""

from collections.abc import Callable

from edge_app.analysis.result import Result
from edge_app.store.store import Store
from wavefive_errors import InputError


def overrule_stored(store: Store, exam_id: str, change: Callable[[Result], Result]) -> Result:
    """`change` gets the exam as it is stored now, so that nobody else's ruling is lost."""
    with store.transaction():
        result = store.load(exam_id)
        if store.outbox.is_running(exam_id):
            raise InputError("The exam is being recorded. Let it end, then overrule it.")
        store.save(change(result))
        return store.load(exam_id)
