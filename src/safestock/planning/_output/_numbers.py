"""Numbers as people read them. NaN is left blank."""

import math
import re


def percent(share: float) -> str:
    """With enough digits to tell it from 100%."""
    if math.isnan(share):
        return ""
    # One decimal up to 99.8%, two up to 99.98%, and so on; ten reach the highest target.
    digits = min(max(1, math.ceil(-math.log10(1 - share) - 1.7)), 10) if share < 1 else 0
    return re.sub(r"(?<=\.\d)(\d*?)0+%", r"\1%", f"{share:.{digits}%}")


def amount(value: float) -> str:
    if math.isnan(value):
        return ""
    return f"{value:,.0f}" if value % 1 == 0 or abs(value) >= 1000 else f"{value:.4g}"


def rough(value: float) -> str:
    if abs(value) < 1:
        return f"{value:.2g}"
    return f"{value:.1f}" if abs(value) < 1000 else amount(value)


def money(value: float) -> str:
    return "" if math.isnan(value) else f"{value:,.2f}"


def counted(number: float, noun: str) -> str:
    return f"{amount(number)} {noun}{'s' * bool(number != 1)}"
