"""Payloads with the keys that plugs use, holding anything at all."""

import json

from hypothesis import strategies as st

KEYS = """POWER UptimeSec ENERGY Power Total StatusSNS StatusFWR Version params switch:0 output
source apower aenergy total errors error message result id state power energy friendly_name
definition exposes features property type unit value_max t ft tp rl fn sn relays meters cmd_t
stat_t dev ids dev_cla ~ gen"""
WORDS = ["ON", "off", "kitchen", "online", "overpower", "switch", "state", "a/switch/b/command"]

values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.sampled_from(WORDS),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS.split()), inner)
    ),
    max_leaves=12,
)
payloads = st.binary(max_size=30) | values.map(lambda value: json.dumps(value).encode())
