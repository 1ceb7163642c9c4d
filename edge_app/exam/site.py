"""The site's own reference and model, for exams started from the screens."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from edge_app.analysis.reference import load_reference
from edge_app.exam.plan import plan
from edge_app.exam.request import Request
from edge_app.settings.site import SiteSettings
from firmware_bridge.config import BridgeConfig
from wavefive_errors import InputError

if TYPE_CHECKING:
    from edge_app.cohort.classifiers.model import Model


def for_site(
    request: Request, config: BridgeConfig, site: SiteSettings, folder: Path
) -> tuple[Request, str | None]:
    """Also returns why the model is left out, where one might expect it.

    A screening uses neither file, so a broken one never holds it up.
    """
    if request.protocol.goal == "screen":
        return request, None
    try:
        reference = load_reference(folder / site.reference) if site.reference else None
        model = _load_model(folder / site.model) if site.model else None
    except InputError as error:
        raise InputError(f"{error} It is named under [site] in settings.toml.") from None
    request = replace(request, options=replace(request.options, reference=reference))
    if model is None or model.protocol not in (None, request.protocol.name):
        return request, None
    try:
        plan(replace(request, model=model), config)
    except InputError as error:
        return request, f"The site's model will give no score. {error}"
    return replace(request, model=model), None


def _load_model(path: Path) -> "Model":
    # It brings SciPy, which the first screen must not wait for.
    from edge_app.cohort.classifiers.model import load_model

    return load_model(path)
