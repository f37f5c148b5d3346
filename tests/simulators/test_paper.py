import json

import numpy as np
import pytest

from ems.learning.mdp import Instance
from ems.model.errors import InputError
from simulators.paper.experiment import load_instance, measure


def test_q_learning_matches_the_reference_and_model_q_nears_the_limit():
    result = measure(load_instance(None), gamma=2, runs=20)
    assert result.ri["q-learning"] == pytest.approx(0.325, abs=0.03)
    assert 0.95 * result.rdrp <= result.ri["model-q"] <= result.rdrp + 0.01


def test_model_q_does_the_same_in_any_currency():
    example = load_instance(None).model_dump() | {"alpha": 0.99}
    sums = ("prices", "u_request", "u_cancel", "u_self")
    in_cents = example | {key: (100 * np.array(example[key])).tolist() for key in sums}
    ri = [measure(Instance(**keys), gamma=4, runs=4).ri["model-q"] for keys in (example, in_cents)]
    assert ri[0] == pytest.approx(ri[1], abs=0.005)
    assert ri[0] > 0.1


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"alpha": 1}, "alpha: Input should be less than 1"),
        ({"u_self": [1]}, "u_self must have 6 numbers"),
        ({"price_chain": [[0.5] * 4] * 4}, "add up to 1"),
    ],
)
def test_a_bad_instance_is_refused_by_cause(tmp_path, change, cause):
    (tmp_path / "i.json").write_text(
        json.dumps(load_instance(None).model_dump() | change), "utf-16"
    )
    with pytest.raises(InputError, match=cause):
        load_instance(tmp_path / "i.json")
