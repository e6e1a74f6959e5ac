"""A cached property without a lock.

Python 3.11's holds one lock for all instances of a class. Threads then wait for each other, and a
child forked while another thread computes waits for ever. Here two threads may both compute the
value; the first to finish sets it.
"""

from typing import TYPE_CHECKING

__all__ = ["cached_property"]

if TYPE_CHECKING:  # type checkers let only this one stand in for a property
    from functools import cached_property  # noqa: TID251
else:

    class cached_property:
        def __init__(self, function):
            self.function = function
            self.__doc__ = function.__doc__

        def __set_name__(self, owner, name):
            self.name = name

        def __get__(self, instance, owner=None):
            if instance is None:
                return self
            return instance.__dict__.setdefault(self.name, self.function(instance))
