"""The fill rate of a single stage (Remarks 2 and 3)."""

from dataclasses import dataclass
from typing import ClassVar, Literal

from safestock._engine import checks
from safestock.serial._paper.conjugate_tilt import plain_mean, reader_of, single_passage
from safestock.serial._paper.randomized import integral_job
from safestock.serial._paper.regenerative import prepare_regenerative
from safestock.serial._problem.method import SerialMethod
from safestock.serial._problem.request import Reader, Request


@dataclass(frozen=True)
class SingleStage(SerialMethod):
    """The fill rate of one stage without lead time, in the paper's simplified forms.

    Parameters
    ----------
    form : {"passage", "regenerative"}
        Remark 2, or Remark 3, which needs a level of at least the capacity.
    """

    name: ClassVar[str] = "single_stage"

    form: Literal["passage", "regenerative"] = "passage"

    def __post_init__(self) -> None:
        checks.choice("form", self.form, ("passage", "regenerative"))

    def _reader(self, request: Request) -> Reader:
        network = request.network
        if len(network) > 1 or network.lead_times[0]:
            raise ValueError(
                "method 'single_stage' needs one stage and no lead time; use method='randomized'"
            )
        passage = single_passage(request, "single_stage", ("unfilled",))
        capacity = network.boundary.slope
        if self.form == "passage":
            job = integral_job(passage, network.boundary, passage.level - capacity, capacity)
            return reader_of(passage, job, plain_mean)
        if passage.level < capacity:
            raise ValueError(
                f"the regenerative single-stage form needs base_stock ({passage.level:g}) of at "
                f"least the capacity ({capacity:g}); use form='passage'"
            )
        return prepare_regenerative(passage, capped=True)
