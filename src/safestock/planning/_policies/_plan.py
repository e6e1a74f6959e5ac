"""The plan for a whole history: each batch is fitted and given policies, on a worker."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from safestock._engine import Progress, Workers
from safestock.planning._arrays import Floats
from safestock.planning._demand import fit, model_names
from safestock.planning._policies._batches import Batch, map_batches, obstacles
from safestock.planning._policies._policies import find_policies
from safestock.planning._policies._textbook import textbook_level
from safestock.planning._reading import History
from safestock.planning._request import Request


@dataclass(frozen=True)
class Plan:
    """An entry for each item; NaN where it has none."""

    failures: Mapping[int, str]  # why some items have no level
    model: NDArray[np.object_]  # in words; empty where nothing was fitted
    weekday_levels: Floats  # items x 7
    reorder_point: Floats
    order_up_to: Floats
    safety_stock: Floats
    mean_demand: Floats
    sd_demand: Floats
    fill_rate: Floats
    in_stock: Floats
    textbook_level: Floats


def make_plan(history: History, request: Request, workers: Workers, progress: Progress) -> Plan:
    count, failures = len(history.items), obstacles(history, request)
    arrays = {f.name: np.full(count, np.nan) for f in fields(Plan) if f.name != "failures"}
    arrays |= {"model": np.full(count, "", object), "weekday_levels": np.full((count, 7), np.nan)}
    for items, part in map_batches(_plan_batch, history, request, workers, progress):
        failures |= {int(items[item]): why for item, why in part.failures.items()}
        for name, array in arrays.items():
            array[items] = getattr(part, name)
    return Plan(failures, **arrays)


def _plan_batch(batch: Batch) -> Plan:
    targets = batch.targets
    policies = find_policies(fit(batch.sales, targets.window), targets)
    demand = policies.forecast.ahead(targets.cover)
    floor = np.where(np.isnan(policies.reorder_point), policies.order_up_to, policies.reorder_point)
    return Plan(
        failures=policies.failures,
        model=np.array(model_names(policies.forecast), object),
        weekday_levels=policies.weekday_levels,
        reorder_point=policies.reorder_point,
        order_up_to=policies.order_up_to,
        safety_stock=floor - demand.mean * targets.cover,
        mean_demand=demand.mean,
        sd_demand=np.sqrt(demand.mean * demand.dispersion),
        fill_rate=policies.fill_rate,
        in_stock=policies.in_stock,
        textbook_level=textbook_level(batch.sales, targets),
    )
