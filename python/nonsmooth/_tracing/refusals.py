"""What cannot be done on a symbol, and what to write in its place."""

from __future__ import annotations

from contextvars import ContextVar
from typing import NoReturn

from .._errors import TraceError

BRANCH = """\
the model is called once on symbols, so Python cannot branch on them. Write
  np.where(x > 0, a, b)                 for  a if x > 0 else b
  np.maximum(a, b), np.minimum(a, b)    for  max(a, b), min(a, b), np.max([a, b])
  (x > 0) & (x < 1), |, ~               for  0 < x < 1, and, or, not
  np.stack([a, b]), np.asanyarray(y)    for  np.array([a, b]), np.asarray(y), if that array
                                             goes into a comparison, sign, clip or maximum"""

NUMBER = """\
the model is called once on symbols, which have no value as a float. Write
  np.sin(x), np.sqrt(x), ...    for  math.sin(x), math.sqrt(x), ...
  np.zeros_like(y)              for  np.zeros(n), if entries are stored in it
  np.interp(x, xp, fp)          for  an interpolator of scipy's
and leave out float(x) and dtype=float"""

INDEX = """\
a symbol can be no integer, index or mask. Write
  np.where(y > 0, a, b)    for  a mask such as y[y > 0]
  np.floor(x)              for  int(x)
  np.interp(x, xp, fp)     for  a look-up in a table"""

EQUALITY = """\
symbols cannot be tested for equality, since a solver never lands on one exact value. Write
np.where with < or >; np.sign(x) is 0 at x = 0, and the solver finds sticking by itself"""

TRUTHS = """\
the sum of two comparisons is `or` in numpy and a count in Python. Write a | b, or 1.0 * a + b"""

IN_PLACE = """\
symbols cannot be stored in an array of floats. Write f = f + ... for f += ..., or begin with
np.zeros_like(y)"""

COMPLEX = "a model must be real. Write a complex number as two real ones"

# The refusals in the current call of a model. Neither numpy nor the model may swallow one.
raised: ContextVar[list[TraceError]] = ContextVar("raised")


def refuse(message: str) -> NoReturn:
    """Raises a `TraceError`, and remembers it."""
    error = TraceError(message)
    raised.get([]).append(error)
    raise error
