"""A sound JSON document with a few of its parts replaced, dropped or renamed."""

from copy import deepcopy

from hypothesis import strategies as st

ODDITIES = (
    *(None, True, False, [], {}, [[]], [{}], [None], {"": None}, ["x"], {"x": "x"}),
    *(0, -1, 0.5, 1e-320, 1e18, 1e308, -1e308, 10**400, float("inf"), float("nan")),
    *("", " ", "x", "0", "-1", "1e999", "nan", "٣", "²", "\0", "\ud800", "{0}", "9" * 5000),
    *("0s", "1s", "99999999d", "24:00", "00:00-00:00"),
    *("0001-01-01T00:00+23:00", "9999-12-31T23:59:59-23:00", "1970-01-01T00:00Z"),
)


def damaged(document, oddities=ODDITIES):
    """Some parts get the value of another, which is more often nearly right."""
    paths = list(_paths(document))
    values = st.sampled_from(oddities) | st.sampled_from(paths).map(lambda p: _at(document, p))
    harms = st.sampled_from(["replace", "replace", "replace", "drop", "rename"])
    edits = st.lists(st.tuples(st.sampled_from(paths), harms, values), min_size=1, max_size=3)
    return edits.map(lambda chosen: _edited(document, chosen))


def _paths(node, at=()):
    yield at
    if isinstance(node, dict | list):
        for key in node if isinstance(node, dict) else range(len(node)):
            yield from _paths(node[key], (*at, key))


def _at(node, path):
    return _at(node[path[0]], path[1:]) if path else node


def _edited(document, edits):
    holder = {"": deepcopy(document)}
    for path, harm, value in edits:
        if path not in _paths(holder[""]):
            continue
        *within, key = ("", *path)
        parent = _at(holder, within)
        if harm == "drop" and path:
            del parent[key]
        elif harm == "rename" and path and isinstance(parent, dict):
            parent[str(value)] = parent.pop(key)
        else:
            parent[key] = deepcopy(value)
    return holder[""]
