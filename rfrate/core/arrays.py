"""The type of a number or an array of numbers."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

# A float or an array. The formulas hold for both, which a union would have to prove at each line.
Values: TypeAlias = Any
