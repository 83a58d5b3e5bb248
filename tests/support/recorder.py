"""A bystander on the broker."""

import threading

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from vda5050.codec import decode


class Recorder:
    """Keeps every publication as (topic, payload), from the moment that it is entered."""

    def __init__(self, port):
        self.publications = []
        self._port = port
        self._client = Client(CallbackAPIVersion.VERSION2)

    def __enter__(self):
        subscribed, client = threading.Event(), self._client
        client.on_connect = lambda *_: client.subscribe("#")
        client.on_subscribe = lambda *_: subscribed.set()
        client.on_message = lambda _, __, got: self.publications.append((got.topic, got.payload))
        client.connect("127.0.0.1", self._port)
        client.loop_start()
        assert subscribed.wait(60), "the broker did not confirm the subscription"
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()
        self._client = None  # Paho closes its last sockets only when it is collected.

    def publish(self, topic, payload):
        self._client.publish(topic, payload, qos=1).wait_for_publish(60)

    def messages(self, ending):
        """The decoded messages whose topics end like this, such as `/v1/state`."""
        return [decode(*each) for each in list(self.publications) if each[0].endswith(ending)]
