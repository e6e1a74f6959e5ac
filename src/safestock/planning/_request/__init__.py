"""From the user's arguments and items table to a `Request`: what is asked of each item."""

from safestock.planning._request._request import Request, make_request
from safestock.planning._request._settings import FIELDS, Settings, check_common

__all__ = ["FIELDS", "Request", "Settings", "check_common", "make_request"]
