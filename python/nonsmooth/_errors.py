"""The exceptions and the warning of the package."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ._arrays import Floats


class TraceError(TypeError):
    """A model does something that cannot be done on symbols. The message says what to write."""

    def __init__(self, message: str) -> None:
        super().__init__(message)


class Failure(RuntimeError):
    """A computation could not go on.

    Attributes:
        time: Where a solution stopped, if one did.
        state: Its state there.
        partial: The result so far, or None if there is none.
    """

    def __init__(
        self,
        message: str,
        time: float | None = None,
        state: Floats | None = None,
        partial: Any = None,
    ) -> None:
        super().__init__(message)
        self.time, self.state, self.partial = time, state, partial


class InternalError(RuntimeError):
    """A defect in the compiled code ended a call. Other calls are not affected."""

    def __init__(self, message: str) -> None:
        super().__init__(message)


class ResultWarning(UserWarning):
    """A reason for care in reading a result.

    Attributes:
        kind: A short name that stays the same from release to release.
    """

    def __init__(self, message: str, kind: str = "") -> None:
        super().__init__(message)
        self.kind = kind


def issue(found: Iterable[ResultWarning]) -> None:
    """Issues warnings, and blames the line that called into the package."""
    for warning in found:
        level, frame = 1, sys._getframe()
        while frame.f_back and Path(frame.f_code.co_filename).is_relative_to(Path(__file__).parent):
            level, frame = level + 1, frame.f_back
        warnings.warn(warning, stacklevel=level)
