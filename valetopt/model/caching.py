"""A cached property that takes no lock.

Before Python 3.12, that of functools holds one lock for all instances of a class. Solves on other
threads would queue for it, and a child forked while it is held would wait for ever.
"""

from typing import TYPE_CHECKING

__all__ = ["cached_property"]

if TYPE_CHECKING:
    from functools import cached_property
else:

    class cached_property:
        def __init__(self, compute):
            self._compute, self.__doc__ = compute, compute.__doc__

        def __get__(self, instance, owner=None):
            if instance is None:
                return self
            # Threads that race may each compute it, but all get the value that was stored first.
            return vars(instance).setdefault(self._compute.__name__, self._compute(instance))
