from unittest.mock import patch

from hypothesis import given
from hypothesis import strategies as st

from adapters.mqtt import queue
from adapters.mqtt.connection import Delivery
from ems.daemon.ports import Message


@given(st.lists(st.none() | st.tuples(st.sampled_from("ab"), st.booleans()), min_size=20))
def test_order_holds_and_only_a_topics_own_qos_0_makes_room(steps):
    box, taken, dropped, sent = queue.MessageQueue(), [], [], []
    with patch.object(queue, "MAX_PER_TOPIC", 2):
        for number, step in enumerate(steps, 1):
            if step:
                topic, reliable = step
                sent.append(Delivery(Message(topic, b"%d" % number), number if reliable else None))
                if lost := box.put(sent[-1]):
                    assert (lost.message.topic, lost.packet) == (topic, None)
                    dropped.append(lost)
            elif box:
                taken.append(box.take())
    rest = [box.take() for _ in range(len(box))]
    assert sum(delivery.packet is None for delivery in rest) <= 4
    assert taken + rest == [delivery for delivery in sent if delivery not in dropped]


def test_a_few_large_messages_fill_it():
    box = queue.MessageQueue()
    box.put(Delivery(Message("a", bytes(queue.MAX_BYTES)), 1))
    assert box.full
    box.take()
    assert not box.full
