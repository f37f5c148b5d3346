"""A program that was written against the release keeps working. Never shorten `surface.txt`."""

from contextlib import suppress
from pathlib import Path

from tests.release import surface
from tests.support.broker import Broker, wait_until

RELEASED = set(Path(__file__).with_name("surface.txt").read_text().splitlines())


def test_no_command_flag_key_topic_route_entity_or_metric_is_lost(tmp_path):
    with Broker(tmp_path) as broker, surface.new_home(tmp_path, broker) as home:
        surface.play(home)
        on_mqtt = RELEASED - {*surface.commands(), *surface.settings(), *surface.routes(home)}
        with suppress(AssertionError):  # retained topics follow a moment later
            wait_until(lambda: on_mqtt <= set(surface.topics(home)), seconds=20)
        assert sorted(on_mqtt - set(surface.topics(home))) == []
