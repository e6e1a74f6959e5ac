"""Today's pickles hold public fields only, so later releases can open them."""

import copy
import dataclasses
import io
import pickle

import pytest

import safestock as ss
from tests.released import samples

EVERYTHING = [
    pytest.param(make, answers_of, id=name)
    for makers, answers_of in samples.KINDS[:-1]
    for name, make in makers.items()
    if name != "range"  # a named tuple of a public module
]
# Pickles name these classes, so they keep their names and arguments although they are private.
PRIVATE_KINDS = {
    "Objective",
    "laws.CutOffDiscrete",
    "laws.Tabulated",
    "laws.TiltedUniform",
    "perishable.ByProduct",
    "reorder.Curve",
}


def is_public(kind):
    package, _, name = kind.rpartition(".")
    return name in (getattr(ss, package) if package else ss).__all__


@pytest.mark.parametrize(("make", "answers_of"), EVERYTHING)
def test_no_private_module_is_named(make, answers_of):
    kinds = []

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            found = super().find_class(module, name)
            if not module.startswith("safestock"):
                return found
            assert (module, name) == ("safestock._stored", "restore")
            return lambda kind, fields: kinds.append(kind) or found(kind, fields)

    thing = make()
    again = Recorder(io.BytesIO(pickle.dumps(thing))).load()
    assert type(again) is type(thing)
    assert answers_of(again) == answers_of(thing)
    assert kinds
    assert all(kind in PRIVATE_KINDS or is_public(kind) for kind in kinds)


@dataclasses.dataclass(frozen=True)
class NamedStore(ss.ReorderSystem):
    label: str = "bolts"


def test_a_users_subclass_keeps_its_own_fields():
    store = NamedStore(ss.Poisson(3), label="nuts", reorder_point=4, order_up_to=9)
    vars(store)["_code"] = 7
    store.evaluate()
    for again in pickle.loads(pickle.dumps(store)), copy.deepcopy(store):
        assert (again, again.evaluate()) == (store, store.evaluate())
        assert again._code == 7


@pytest.mark.parametrize("model", [samples.line(), samples.store(), samples.bank()])
def test_a_performance_is_built_again_from_its_fields(model):
    found = model.evaluate()
    assert type(found)(**vars(found)).to_dict() == found.to_dict()


def test_a_pickle_from_a_later_release_says_so():
    later = pickle.dumps(ss.Poisson(3)).replace(b"laws.Poisson", b"laws.Skellam")
    with pytest.raises(ValueError, match="later safestock"):
        pickle.loads(later)
