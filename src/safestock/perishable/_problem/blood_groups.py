"""Which red cells a patient of each ABO and RhD group can receive."""

_ABO_DONORS = {"O": ("O",), "A": ("A", "O"), "B": ("B", "O"), "AB": ("AB", "A", "B", "O")}
_RH_DONORS = {"+": ("+", "-"), "-": ("-",)}


def red_cell_substitutes() -> dict[str, list[str]]:
    """Return the `substitutes` of a red-cell bank with the eight groups "O+", "O-", ..., "AB-".

    Each list keeps to the patient's ABO group as long as it can, tries RhD-positive before
    RhD-negative cells where both are compatible, and ends with the universal "O-". It is a
    planning assumption, not clinical guidance: reorder the lists to match your own issuing rules.

    Examples
    --------
    >>> from safestock.perishable import red_cell_substitutes
    >>> red_cell_substitutes()["A+"]
    ['A-', 'O+', 'O-']
    """
    return {
        abo + rh: [donor + sign for donor in donors for sign in signs][1:]
        for abo, donors in _ABO_DONORS.items()
        for rh, signs in _RH_DONORS.items()
    }
