"""Study files."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from . import _core
from ._errors import Failure, ResultWarning, issue


def _warnings(part: Any) -> Iterator[ResultWarning]:
    if isinstance(part, dict):
        for key, value in part.items():
            if key == "warnings":
                yield from (ResultWarning(own["message"], own["kind"]) for own in value)
            else:
                yield from _warnings(value)
    elif isinstance(part, list):
        for item in part:
            yield from _warnings(item)


def run(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Computes a study file, and returns the report that `paper-figures run --json` prints.

    Raises:
        OSError: If there is no such file.
        ValueError: If the study is refused. The message has the line and a remedy.
        Failure: If the computation stops early. Its `partial` is the report until then.
    """
    os.stat(path)
    text, failure, caveat = _core.run_study(path)
    report: dict[str, Any] = json.loads(text)
    issue([ResultWarning(caveat, "encoding")] if caveat else ())
    issue(_warnings(report))
    if failure is not None:
        time, state = (report["failure"].get(key) for key in ("time", "state"))
        raise Failure(failure, time, state and np.array(state, dtype=float), report)
    return report
