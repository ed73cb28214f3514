"""What all results share."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeVar, dataclass_transform

import numpy as np

from ._errors import issue

if TYPE_CHECKING:
    from matplotlib.axes import Axes

T = TypeVar("T")


@dataclass_transform(kw_only_default=True, frozen_default=True, eq_default=False)
class Result:
    """A frozen record, whose `repr` fits on a screen."""

    def __init_subclass__(cls) -> None:
        dataclasses.dataclass(cls, frozen=True, kw_only=True, eq=False, repr=False)

    def _shown(self) -> dict[str, Any]:
        names = [own.name for own in dataclasses.fields(self) if own.repr]  # type: ignore[arg-type]
        # What may be wrong with a result comes first.
        names.sort(key=lambda name: name != "warnings")
        shown = {name: getattr(self, name) for name in names}
        return {name: x for name, x in shown.items() if x is not None and (name != "warnings" or x)}

    def __repr__(self) -> str:
        fields = [f"{name}={_brief(value)}" for name, value in self._shown().items()]
        return _enclosed(f"{type(self).__name__}(", fields)


def _enclosed(opening: str, items: list[str]) -> str:
    line = f"{opening}{', '.join(items)})"
    if len(line) <= 88 and "\n" not in line:
        return line
    body = "".join(f"\n{item}," for item in items).replace("\n", "\n    ")
    return f"{opening}{body}\n)"


def _brief(value: Any) -> str:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, np.ndarray):
        if value.size > 8 or value.size == 0:
            return f"<array {value.shape}>"
        return f"[{', '.join(map(_brief, value))}]"
    if isinstance(value, list):
        return f"[{', '.join(map(_brief, value))}]"
    if isinstance(value, tuple):
        if len(value) > 4:
            return _enclosed("(", [_brief(value[0]), f"<{len(value) - 2} more>", _brief(value[-1])])
        return _enclosed("(", [_brief(item) for item in value])
    return f"{value:.7g}" if isinstance(value, float | complex) else repr(value)


def announced(result: T) -> T:
    """Issues the warnings of a result."""
    issue(result.warnings)  # type: ignore[attr-defined]
    return result


def axes(ax: Axes | None, x: str, y: str = "") -> Axes:
    """The given axes, or those of a new figure, with labels unless they have some."""
    if ax is None:
        try:
            from matplotlib import pyplot
        except ImportError as error:
            raise ImportError("plots need matplotlib: pip install matplotlib") from error
        ax = pyplot.figure().add_subplot()
    ax.set(xlabel=ax.get_xlabel() or x, ylabel=ax.get_ylabel() or y)
    return ax


def state_index(names: Sequence[str], state: int | str) -> int:
    """The index of a state that is given by that or by its name."""
    if state in names:
        return names.index(state)
    if isinstance(state, str) or not -len(names) <= state < len(names):
        raise ValueError(f"there is no state {state!r}; there are {list(names)}")
    return state
