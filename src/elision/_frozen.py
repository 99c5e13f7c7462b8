"""Objects that are wholly defined by the arguments that built them."""

from functools import partial
from typing import Any

import numpy as np


class Frozen:
    """Immutable once `_freeze` has run; compared, printed and pickled by its arguments.

    `cached_property` still works, so tables can be made on first use and are never pickled.
    """

    _arguments: dict[str, Any]

    def _freeze(self, **arguments: Any) -> None:
        self.__dict__["_arguments"] = {
            name: value.item() if isinstance(value, np.integer) else value
            for name, value in arguments.items()
        }

    def _is_frozen(self) -> bool:
        return "_arguments" in self.__dict__

    def __setattr__(self, name: str, value: object) -> None:
        if self._is_frozen():
            raise AttributeError(f"{type(self).__name__} is immutable")
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable")

    def __reduce_ex__(self, protocol: Any) -> str | tuple[Any, ...]:
        if not self._is_frozen():
            return super().__reduce_ex__(protocol)
        return partial(type(self), **self._arguments), ()

    def __eq__(self, other: object) -> bool:
        if not (isinstance(other, Frozen) and self._is_frozen() and other._is_frozen()):
            return self is other
        return type(self) is type(other) and self._arguments == other._arguments

    def __hash__(self) -> int:
        return hash((type(self), repr(self))) if self._is_frozen() else id(self)

    def __repr__(self) -> str:
        if not self._is_frozen():
            return f"{type(self).__name__}()"
        # A key may be a secret, and representations end up in logs.
        shown = (f"{name}={value!r}" for name, value in self._arguments.items() if name != "key")
        return f"{type(self).__name__}({', '.join(shown)})"
