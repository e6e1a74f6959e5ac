"""How a plan fared in its backtest, in plain sentences."""

import math

from safestock.planning._backtest import Verdict
from safestock.planning._output._numbers import amount, counted, percent, rough

_SAME_STOCK = 0.02  # a smaller difference is within the error of the comparison


def findings(verdict: Verdict | None) -> list[str]:
    """What the backtest achieved and with what stock, and whether it bears the target out."""
    if verdict is None:
        return ["The history is too short to test the plan, so the target is unproven."]
    source = "A quick backtest" if verdict.is_quick else "The backtest"
    source += " without capacities and set-up costs" * verdict.ignores_policy
    demand = f"a demand of {amount(verdict.demand)} in {counted(verdict.items, 'item')}"
    source += f" ({counted(verdict.windows, 'window')}), on {demand},"
    if verdict.is_withheld:
        return [f"{source} has too little to go on: no verdict, and the target is unproven."]
    name = "a fill rate" if verdict.measure == "fill_rate" else "an in-stock share"
    ours, average, promised = map(
        percent, (verdict.achieved, verdict.item_average, verdict.promised)
    )
    ours += f" ({average} for the average item)" * (average != ours)
    achieved = f"{source} achieved {name} of {ours} against {promised} promised"
    # Where all that is unsold expires at once no rule holds stock, and waste tells them apart.
    if verdict.waste > 0 and not (verdict.stock or verdict.textbook_stock):
        theirs = f"The textbook rule achieved {percent(verdict.textbook)}."
    else:
        achieved += f", with a mean stock of {rough(verdict.stock)} an item"
        theirs = _comparison(verdict)
    sentences = [f"{achieved}.", _promise(verdict), theirs]
    if not math.isnan(verdict.waste):
        sentences.append(
            f"What expired came to {rough(verdict.waste)} an item and period, and under the "
            f"textbook rule to {rough(verdict.textbook_waste)}."
        )
    if verdict.is_beyond_history:
        sentences.append(
            f"A target of {promised} is beyond what this history can show: it rests on "
            "the fitted demand law."
        )
    return sentences


def _promise(verdict: Verdict) -> str:
    if not verdict.falls_short:
        if verdict.exceeds:
            return "That is more than a point above the promise."
        return "That is within a point of the promise."
    sentence = "That falls short of the promise"
    sentence += " for the average item" * verdict.only_average_falls_short
    sentence += ", though on so little history it may be chance" * verdict.may_be_chance
    if not verdict.risen_items:
        return f"{sentence}."
    sentence += f". Demand rose clearly for {counted(verdict.risen_items, 'item')}"
    if math.isnan(verdict.others_achieved):
        return f"{sentence}."
    return f"{sentence}; the others achieved {percent(verdict.others_achieved)}."


def _comparison(verdict: Verdict) -> str:
    theirs = f"{percent(verdict.textbook)} with {rough(verdict.textbook_stock)}"
    sentence, needed = f"The textbook rule achieved {theirs}; ", verdict.equal_service_stock
    if math.isinf(needed):
        return f"{sentence}no safety factor gives it equal service."
    sentence += f"at equal service it holds {rough(needed)}"
    if abs(needed - verdict.stock) <= _SAME_STOCK * verdict.stock:
        return f"{sentence}, about as much as the plan."
    if not verdict.stock:
        return f"{sentence}."
    change = needed / verdict.stock - 1
    return f"{sentence}, {abs(change):,.0%} {'more' if change > 0 else 'less'} than the plan."
