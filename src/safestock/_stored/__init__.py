"""Pickling by public fields, so that private modules are free to move.

Pickles name `restore` in this package, so neither may be renamed.
"""

from safestock._stored.fields import Stored, restore

restore.__module__ = __name__

__all__ = ["Stored", "restore"]
