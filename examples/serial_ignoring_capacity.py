"""What it costs to ignore capacity: Clark-Scarf levels on a line that runs at 90% load."""

from safestock import Poisson, SerialSystem

TARGET = 0.99

line = SerialSystem(Poisson(18), capacity=[24, 20, 22], lead_time=[1, 1, 2], holding_cost=[1, 1, 1])
unlimited = line.replace(capacity=float("inf")).optimize(fill_rate=TARGET)
achieved = line.replace(base_stock=unlimited.system.base_stock).evaluate()
ours = line.optimize(fill_rate=TARGET)

print(f"Target fill rate {TARGET:.0%}")
for name, levels, found in [
    ("Clark-Scarf, as promised", unlimited.system.base_stock, unlimited.performance),
    ("Clark-Scarf, on this line", unlimited.system.base_stock, achieved),
    ("With capacity", ours.system.base_stock, ours.performance),
]:
    print(f"{name:<27}{levels!s:<18}fill rate {found.fill_rate:.2%}   cost {found.cost:.1f}")
