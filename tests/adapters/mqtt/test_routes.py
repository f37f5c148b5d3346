from adapters.mqtt.routes import Routes
from ems.daemon.ports import Message


def test_a_handler_that_leaves_takes_only_its_own_wishes():
    routes, exact, wild = Routes(), [], []
    leaving = exact.append
    routes.add("a/b", leaving, 1)
    routes.add("a/b", wild.append, 0)
    routes.add("a/#", wild.append, 0)
    routes.deliver(Message("a/b", b"1"))
    routes.remove("a/b", leaving)
    routes.deliver(Message("a/b", b"2"))
    routes.deliver(Message("b", b"3"))
    assert (len(exact), len(wild), routes.qos) == (1, 4, {"a/b": 0, "a/#": 0})
