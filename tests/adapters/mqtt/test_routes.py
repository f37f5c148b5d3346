from hypothesis import given, settings
from hypothesis import strategies as st
from paho.mqtt.client import topic_matches_sub

from adapters.mqtt.routes import matches


def levels(*words):
    return st.lists(st.sampled_from(words), min_size=1, max_size=3).map("/".join)


@settings(max_examples=300)
@given(levels("a", "$b", "", "+"), st.sampled_from(["", "/#"]), levels("a", "$b", ""))
def test_filters_match_as_paho_says(stem, tail, topic):
    for topics in (stem + tail, "#"):
        assert matches(topics, topic) == topic_matches_sub(topics, topic)
