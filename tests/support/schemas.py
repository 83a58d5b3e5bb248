"""Checks publications by the official VDA 5050 schemas in the reference folder."""

import json
import math
import re
from datetime import datetime

from jsonschema import Draft202012Validator

# For 2.0 it is the release branch, which mends the defects of the tag.
_FOLDERS = {"2.0.0": "2.0.0-release-branch", "2.1.0": "2.1.0", "3.0.0": "3.0.0-main"}


class Schemas:
    def __init__(self, reference):
        self._root = reference / "data" / "vda5050"
        self._validators = {}

    def problems(self, topic, payload, *, extra_keys=()):
        """All that is wrong with a publication, unknown keys included, as lines of text.

        `extra_keys` are those that a profile adds on purpose.
        """
        *_, manufacturer, serial, name = topic.split("/")
        body = json.loads(payload, parse_float=_finite, parse_constant=_finite)
        version = body.get("version")
        if version not in _FOLDERS:
            return [f"{topic}: unknown version {version}"]
        key = (version, name, tuple(extra_keys))
        if key not in self._validators:
            schema = self._load(version, name)
            _forbid_unknown_keys(schema, extra_keys)
            self._validators[key] = Draft202012Validator(schema)
        found = [f"{e.json_path}: {e.message}" for e in self._validators[key].iter_errors(body)]
        if (body.get("manufacturer"), body.get("serialNumber")) != (manufacturer, serial):
            found.append("the header names another vehicle than the topic")
        if not _is_utc(body.get("timestamp")):
            found.append("the timestamp is not ISO 8601 in UTC")
        return [f"{topic}: {problem}" for problem in found]

    def validate(self, topic, payload, *, extra_keys=()):
        problems = self.problems(topic, payload, extra_keys=extra_keys)
        assert not problems, "\n".join(problems)

    def _load(self, version, name):
        """A schema, with those of its known defects mended that refuse a correct message."""
        text = (self._root / _FOLDERS[version] / f"{name}.schema").read_text(encoding="utf-8")
        if (version, name) == ("2.0.0", "state"):
            text = re.sub(r",(\s*[}\]])", r"\1", text)  # a trailing comma
        schema = json.loads(text)
        if (version, name) == ("2.1.0", "state"):
            action = schema["properties"]["actionStates"]["items"]
            action["properties"]["actionStatus"]["enum"].append("PAUSED")
        return schema


def _forbid_unknown_keys(schema, extra_keys):
    if isinstance(schema, list):
        for item in schema:
            _forbid_unknown_keys(item, extra_keys)
    elif isinstance(schema, dict):
        _forbid_unknown_keys(list(schema.values()), extra_keys)
        if "properties" in schema:
            schema["additionalProperties"] = False
            for key in extra_keys:
                schema["properties"].setdefault(key, True)


def _finite(text):
    assert math.isfinite(float(text)), f"{text} is not a JSON number"
    return float(text)


def _is_utc(timestamp):
    try:
        return timestamp.endswith("Z") and bool(datetime.fromisoformat(timestamp))
    except (AttributeError, ValueError):
        return False
