import re
from pathlib import Path

import pytest

from services.api.access.rate import RateLimit
from services.api.problems import RefusalError
from services.mqtt.session import Broker
from services.settings import Settings, read_settings
from services.settings_reference import reference
from twin_schema.errors import InputError

ROOT = Path(__file__).parents[3]


def test_the_settings_reference_is_current():
    written = (ROOT / "docs/settings.md").read_text(encoding="utf-8")
    assert written == reference() + "\n", "run `make settings`"


@pytest.mark.parametrize(
    ("given", "needed"),
    [
        ({}, False),
        ({"host": "::1"}, False),
        ({"host": "0.0.0.0"}, True),
        ({"host": "::"}, True),
        ({"host": ""}, True),
        ({"host": "plant.example"}, True),
        ({"allowed_hosts": "localhost, plant.example"}, True),
        ({"auth": "tokens"}, True),
        ({"host": "0.0.0.0", "auth": "none"}, False),
    ],
)
def test_tokens_are_needed_wherever_others_could_reach_the_api(given, needed):
    assert Settings(**given).needs_tokens is needed


@pytest.mark.parametrize("scheme", ["mongodb", "mqtt", "http"])
@pytest.mark.parametrize("mark", "/?#@")
def test_a_password_that_breaks_its_url_is_refused_without_being_shown(monkeypatch, scheme, mark):
    variable = "FLEETTWIN_MONGO_URL" if scheme == "mongodb" else "FLEETTWIN_MQTT_URL"
    monkeypatch.setenv(variable, f"{scheme}://user:12{mark}hidden@127.0.0.1")
    with pytest.raises(InputError, match="_url") as refusal:
        read_settings()
    assert "hidden" not in str(refusal.value)


def test_printed_settings_hold_no_secret():
    url = "://user:hidden@127.0.0.1"
    settings = Settings(mongo_url=f"mongodb{url}", mqtt_url=f"mqtt{url}", token="hidden")
    assert "hidden" not in f"{settings!r} {settings} {Broker.at(settings.mqtt_url)!r}"


@pytest.mark.parametrize(
    ("url", "reason"),
    [
        ("mqtt://127.0.0.1?ca=ca.pem", "with mqtts://"),
        ("mqtts://127.0.0.1?insecure", "takes only"),
        ("mqtts://127.0.0.1?ca=missing.pem", "missing.pem: No such file"),
    ],
)
def test_tls_options_that_would_do_nothing_are_refused(url, reason):
    with pytest.raises(InputError, match=reason):
        Broker.at(url)


def test_the_default_rate_lets_a_thousand_a_second_pass_and_stops_only_the_flooder():
    limit = RateLimit(per_s := Settings().max_requests_per_s)
    for step in range(10_000):
        limit.take("busy", step / 1000)
    for _ in range(per_s):
        limit.take("flooder", 10.0)
    with pytest.raises(RefusalError):
        limit.take("flooder", 10.0)
    limit.take("busy", 10.0)
    limit.take("flooder", 10.01)


def test_the_production_override_has_no_default_secret():
    text = (ROOT / "docker-compose.production.yml").read_text()
    assert set(re.findall(r"\$\{\w*PASSWORD([^}]*)\}", text)) == {":?"}
    assert "FLEETTWIN_AUTH: tokens" in text
