"""wavefive's Python API: the names in `__all__`, which docs/api.md describes.

Every other module is internal and may change. Each name is imported when first used, so that
the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING

from edge_app.version import __version__

if TYPE_CHECKING:
    from edge_app.analysis.result import Result
    from edge_app.analysis.trace import Trace
    from edge_app.api import analyze, export, mms, read_file, run_exam, spectral_features
    from edge_app.cohort.classifiers.classify import classify
    from edge_app.cohort.classifiers.model import load_model
    from edge_app.cohort.compare import compare
    from edge_app.cohort.features import feature_table
    from edge_app.cohort.subjects import load_cohort
    from firmware_bridge.errors import DeviceError
    from wavefive_errors import InputError, WavefiveError

__all__ = [
    "DeviceError",
    "InputError",
    "Result",
    "Trace",
    "WavefiveError",
    "__version__",
    "analyze",
    "classify",
    "compare",
    "export",
    "feature_table",
    "load_cohort",
    "load_model",
    "mms",
    "read_file",
    "run_exam",
    "spectral_features",
]

_ELSEWHERE = {
    "DeviceError": "firmware_bridge.errors",
    "InputError": "wavefive_errors",
    "Result": "edge_app.analysis.result",
    "Trace": "edge_app.analysis.trace",
    "WavefiveError": "wavefive_errors",
    "classify": "edge_app.cohort.classifiers.classify",
    "compare": "edge_app.cohort.compare",
    "feature_table": "edge_app.cohort.features",
    "load_cohort": "edge_app.cohort.subjects",
    "load_model": "edge_app.cohort.classifiers.model",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(_ELSEWHERE.get(name, "edge_app.api")), name)

    def __dir__() -> list[str]:
        return __all__
