import runpy
from pathlib import Path

from scipy import optimize, stats

from tests.tail.cases import agrees

EXAMPLE = Path(__file__).parents[2] / "examples" / "tail_season.py"


def test_the_season_against_its_closed_form(capsys):
    def mean_cost(demand):
        z = (3000 - demand) / 150
        return 3 * demand + 3000 + 1500 * (stats.norm.pdf(z) - z * stats.norm.sf(z))

    root = optimize.brentq(lambda demand: mean_cost(demand) - 18_000, 2000, 5000)
    found = runpy.run_path(str(EXAMPLE), run_name="__main__")["found"]
    assert agrees(found.root, root)
    assert agrees(found.probability, stats.gamma(104, scale=25).sf(root))
    assert str(found.probability) in capsys.readouterr().out
