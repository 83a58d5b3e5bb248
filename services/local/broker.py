"""An MQTT broker on loopback: Mosquitto if it is on PATH, else amqtt."""

import importlib.util
import shutil

from services.local.ports import LOOPBACK, is_listening
from services.local.supervisor import Program, Supervisor, python_module
from twin_schema.errors import FleettwinError

_START_S = 120.0


def start_broker(supervisor: Supervisor, port: int) -> str:
    """Start a broker, and return its name once it listens."""
    if mosquitto := shutil.which("mosquitto"):
        config = supervisor.folder.path / "mosquitto.conf"
        config.write_text(
            f"listener {port} {LOOPBACK}\n"
            "allow_anonymous true\n"
            "set_tcp_nodelay true\n"
            "max_queued_messages 10000\n"
        )
        name, command = "Mosquitto", [mosquitto, "-c", str(config)]
    elif importlib.util.find_spec("amqtt"):
        name, command = "amqtt", python_module("services.local.amqtt_broker", str(port))
    else:
        raise FleettwinError(
            "found no MQTT broker: put mosquitto on PATH, "
            "or install Fleettwin with the extra [local]"
        )
    supervisor.start(Program("broker", command))
    if not supervisor.wait_for(lambda: is_listening(port), _START_S):
        raise FleettwinError(f"{name} did not start:\n{supervisor.last_words('broker')}")
    return name
