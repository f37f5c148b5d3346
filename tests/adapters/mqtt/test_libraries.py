"""The private names that the connection relies on. If one moves, this says which."""

import socket

import aiomqtt
import paho.mqtt.client as paho


async def test_aiomqtt_keeps_its_paho_client_where_we_look_and_listens_by_its_callback():
    client = aiomqtt.Client("127.0.0.1")._client
    assert isinstance(client, paho.Client)
    assert isinstance(client.on_connect.__self__, aiomqtt.Client)


def test_paho_can_drop_its_socket_with_no_goodbye_so_that_the_will_is_sent():
    with socket.create_server(("127.0.0.1", 0)) as broker:
        client, closed = paho.Client(paho.CallbackAPIVersion.VERSION2), []
        client.on_socket_close = lambda *_: closed.append(True)
        client.connect(*broker.getsockname())
        with broker.accept()[0] as peer:
            peer.recv(100)  # CONNECT
            client._sock_close()
            assert (peer.recv(100), closed, client.socket()) == (b"", [True], None)
