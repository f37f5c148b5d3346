import json

import pytest

from ems.model.errors import InputError
from simulators.paper.experiment import load_instance, measure


def test_q_learning_matches_the_reference_and_model_q_nears_the_limit():
    result = measure(load_instance(None), gamma=2, runs=20)
    assert result.ri["q-learning"] == pytest.approx(0.325, abs=0.03)
    assert 0.95 * result.rdrp <= result.ri["model-q"] <= result.rdrp + 0.01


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
