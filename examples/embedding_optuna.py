"""Choosing capacities with Optuna, while safestock sets the stock for each choice."""

import optuna

from safestock import Poisson, SerialSystem

COST_PER_UNIT_OF_CAPACITY = (3.0, 1.5)

line = SerialSystem(Poisson(10), lead_time=[1, 1], holding_cost=[2, 1])


def total_cost(capacity):
    stock = line.replace(capacity=capacity).optimize(fill_rate=0.999).performance.cost
    return float(stock) + sum(
        p * c for p, c in zip(COST_PER_UNIT_OF_CAPACITY, capacity, strict=True)
    )


def objective(trial):
    return total_cost([trial.suggest_int(name, 11, 18) for name in ("assembly", "machining")])


optuna.logging.set_verbosity(optuna.logging.WARNING)
study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0))
study.optimize(objective, n_trials=25)
print(f"capacities {study.best_params}, cost {study.best_value:.1f}")
