"""What the stored samples were made from, and the answers that each must keep giving.

``python -m tests.released.samples`` wrote the data beside this file, with release 0.1.0 (commit
2f99602) installed. Never write it again: a later release adds samples of its own.
"""

import contextlib
import io
import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
from scipy import stats

import safestock as ss
from safestock import perishable, reorder, serial, tail
from safestock.cli import main

HERE = Path(__file__).parent
HISTORY = HERE / "history.csv"


def steep(units):
    return 0.5 * units**2


def used(thing, *measures):
    """Pickles held whatever a call had cached."""
    if isinstance(thing, ss.Law):
        thing.sample(3, rng=0)
    else:
        thing.evaluate()
        for measure in measures:
            thing.estimate(measure, method="simulation", n=500, rng=0)
    return thing


def as_demand(law):
    return ss.SerialSystem(law).demand


def line(**changes):
    return ss.SerialSystem(
        ss.Gamma(2.5, 2), capacity=[9, 7], lead_time=[1, 0], base_stock=[22, 31.5],
        holding_cost=[2, 1], shortage_cost=30,
    ).replace(**changes)  # fmt: skip


def tree():
    stages = {
        "frame": ss.Stage(feeds="bike", capacity=5, base_stock=20, holding_cost=1),
        "bike": ss.Stage(capacity=6, base_stock=12, holding_cost=2),
        "wheels": ss.Stage(feeds="bike", lead_time=2, base_stock=26, holding_cost=0.5),
    }
    return ss.AssemblySystem(ss.Poisson(4), stages=stages, shortage_cost=19)


def store(**changes):
    return ss.ReorderSystem(
        ss.Gamma(2, 5), reorder_point=35, order_up_to=60, lead_time=[1, 2, 4], holding_cost=1,
        shortage_cost=9, setup_cost=32, unit_cost=0.5,
    ).replace(**changes)  # fmt: skip


def bank(**changes):
    return ss.PerishableSystem(
        supply={"O": 5, "A": 4}, demand={"O": 4, "A": 5}, shelf_life={"O": 1, "A": 1.5},
        substitutes={"A": ["O"]}, outdating_cost=1, lost_sale_cost={"A": 5},
    ).replace(**changes)  # fmt: skip


LAWS = {
    "exponential": lambda: used(ss.Exponential(3)),
    "gamma": lambda: ss.Gamma(2.5, 2),
    "hyperexponential": lambda: used(ss.HyperExponential([0.3, 0.7], [9, 1])),
    "uniform": lambda: ss.Uniform(1, 6),
    "tilted_uniform": lambda: ss.Uniform(1, 6).tilt(0.4),
    "normal": lambda: ss.Normal(8, 2),
    "poisson": lambda: used(ss.Poisson(4)),
    "negative_binomial": lambda: used(ss.NegativeBinomial(3, 0.4)),
    "discrete": lambda: used(ss.Discrete([0, 1.5, 7], [0.2, 0.7, 0.1])),
    "tabulated": lambda: as_demand(stats.weibull_min(2, scale=5)),
    "clipped_normal": lambda: as_demand(ss.Normal(8, 2)),
    "cut_off": lambda: as_demand(stats.geom(0.3)),
}
MODELS = {
    "line": lambda: used(line(), "backlog"),
    "line_with_breakdowns": lambda: ss.SerialSystem(
        ss.Poisson(3), capacity=ss.Discrete([0, 6], [0.1, 0.9]), base_stock=14
    ),
    "tree": lambda: used(tree()),
    "store": lambda: used(store(), "cost"),
    "store_with_queue": lambda: store(
        demand=ss.Poisson(8), lead_time=ss.SupplierQueue([1, 3], transport=1), cost_timing="start"
    ),
    "store_with_cost_function": lambda: used(store(lead_time=2, shortage_cost=steep)),
    "bank": lambda: used(bank(), "cost"),
    "sum": lambda: used(ss.TailProblem(ss.Poisson(4), terms=52, threshold=[260, 295]), "root"),
    "observed_sum": lambda: ss.TailProblem(
        ss.Normal(0, 1), terms=9, threshold=12, observations=np.linspace(-1, 2, 200)
    ),
}
SHELVES = {
    "shelf": lambda: perishable.Shelf(supply=4, demand=5, shelf_life=2),
    "markovian_shelf": lambda: bank().shelf("O"),
}
# Those that are compared as they are, with nothing to compute.
PARTS = {
    "line_without_levels": lambda: line(base_stock=None),
    "store_without_levels": lambda: store(reorder_point=None, order_up_to=None),
    "horizon": lambda: ss.Horizon(26, warm_up=2, initial_stock=40),
    "serial_methods": lambda: [
        serial.Exact(1e-4), serial.Simulation(), serial.Tilted(), serial.Randomized(True),
        serial.Regenerative(), serial.SingleStage("regenerative"), serial.Naive(),
    ],
    "reorder_methods": lambda: [
        reorder.Exact(1e-4), reorder.Simulation(500), reorder.Regenerative(), reorder.IPA(),
        reorder.SPA("left"), reorder.Phantom(parallel=False), reorder.FuHu(),
    ],
    "perishable_methods": lambda: [
        perishable.Exact(1e-4), perishable.Simulation(99), perishable.PoissonApproximation(),
        perishable.ExponentialApproximation(), perishable.ThreeMomentApproximation(9),
    ],
    "tail_methods": lambda: [
        tail.Exact(), tail.Simulation(), tail.Mixture(tilts=3),
        tail.TwoStage(call_cost=1, sample_cost=2),
    ],
    "range": lambda: serial.theory.Range(1.0, 2.5),
}  # fmt: skip
RESULTS = {
    "estimate": lambda: line().estimate("backlog", method="simulation", n=500, rng=1),
    "line_performance": lambda: line().evaluate(),
    "line_optimum": lambda: tree().optimize(),
    "line_trace": lambda: line().trace(5, rng=1),
    "store_optimum": lambda: store(demand=ss.Poisson(6)).optimize(fill_rate=0.99),
    "store_sensitivity": lambda: store().sensitivity(),
    "store_stability": lambda: store().stability(),
    "store_trace": lambda: store().trace(5, rng=1),
    "bank_optimum": lambda: bank().optimize(),
    "bank_trace": lambda: bank().trace(5, rng=1),
    "bank_diagnostics": lambda: bank().diagnostics(),
    "bank_ages": lambda: bank().age_distribution("O", [0.2, 0.9]),
    "sum_performance": lambda: MODELS["sum"]().evaluate(),
    "sum_recommendation": lambda: tail.recommend_method(
        MODELS["sum"](), call_cost=1, sample_cost=1
    ),
}
# Each takes a point of two numbers, or of three for the tree.
OBJECTIVES = {
    "line_objective": lambda: line().objective("fill_rate"),
    "tree_objective": lambda: tree().objective(method="simulation", n=500, rng=1),
    "tilted_objective": lambda: line().objective(
        "stockout_probability", method="tilted", n=500, rng=1
    ),
    "store_objective": lambda: store().objective(horizon=20, n=5000, rng=1),
    "bank_objective": lambda: bank().objective("stock", wrt="demand"),
}
BACKTESTS = {"backtest": lambda: ss.backtest(HISTORY, lead_time=2, in_stock=0.9)}
IN_PROTOCOL_0 = ["bank", "sum", "markovian_shelf"]  # which builds tuples in another way


def law_answers(law):
    return [law.mean, law.variance, law.sf(3.2), law.loss(5.1), law.quantile(0.9)]


def shelf_answers(shelf):
    return [shelf.stock, shelf.lost_rate, shelf.outdating_rate]


def backtest_answers(result):
    tables = [table.to_csv(lineterminator="\n") for table in (result.summary, result.items)]
    return [*tables, result.notes]


KINDS = [
    (LAWS, law_answers),
    (MODELS, lambda model: model.evaluate().to_dict()),
    (SHELVES, shelf_answers),
    (PARTS, lambda part: None),
    (RESULTS, lambda result: result.to_dict()),
    (OBJECTIVES, lambda objective: None),
    (BACKTESTS, backtest_answers),
]


def run_model_file(path):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main(["run", str(path), "--json"]) == 0
    return json.loads(printed.getvalue())


if __name__ == "__main__":
    answers = {path.name: run_model_file(path) for path in sorted(HERE.glob("model_files/*.toml"))}
    with zipfile.ZipFile(HERE / "pickles.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for makers, answers_of in KINDS:
            for name, make in makers.items():
                archive.writestr(name, pickle.dumps(thing := make(), protocol=4))
                answers[name] = answers_of(thing)
        for name in IN_PROTOCOL_0:
            archive.writestr(f"{name}.0", pickle.dumps((MODELS | SHELVES)[name](), protocol=0))
    lines = (f"{json.dumps(name)}: {json.dumps(answer)}" for name, answer in answers.items())
    (HERE / "answers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
    ss.plan(HISTORY, items=HERE / "items.csv", lead_time=1, in_stock=0.9).to_csv(HERE / "plan.csv")
