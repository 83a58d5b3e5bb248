"""VDA 5050 over MQTT."""
