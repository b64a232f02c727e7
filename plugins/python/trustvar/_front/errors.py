"""What the front end raises."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .result import Result


class InputError(ValueError):
    """The problem cannot be solved as it is stated. The message names the key at fault."""

    __module__ = "trustvar"


class RunError(RuntimeError):
    """An operator or a plugin failed, or the command itself did."""

    __module__ = "trustvar"

    result: "Result | None" = None  # the best point, if the run got as far as having one


class RunWarning(UserWarning):
    """Something that the command warns of."""

    __module__ = "trustvar"
