"""The site's own reference and model, for exams started from the screens."""

from dataclasses import replace
from pathlib import Path

from edge_app.analysis.reference import load_reference
from edge_app.exam.request import Request
from edge_app.settings.site import SiteSettings
from stimuli.errors import InputError


def for_site(request: Request, site: SiteSettings, folder: Path) -> Request:
    """A screening uses neither, so a broken file never holds one up."""
    if request.protocol.goal == "screen":
        return request
    try:
        if site.reference:
            reference = load_reference(folder / site.reference)
            request = replace(request, options=replace(request.options, reference=reference))
        if site.model:
            from edge_app.cohort.model import load_model

            model = load_model(folder / site.model)
            if model.protocol == request.protocol.name:
                request = replace(request, model=model)
    except InputError as error:
        raise InputError(f"{error} It is named under [site] in settings.toml.") from None
    return request
