"""The type of a number or an array of numbers."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

# A float or an array. With `float` in place of `Any`, each formula would have to be proved twice.
Values: TypeAlias = Array | Any
