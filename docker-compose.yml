# The example plant: `docker compose up`, then open http://127.0.0.1:8000.
# FLEETTWIN_PORT and FLEETTWIN_MQTT_PORT choose other ports on the host.
# The plant carries on where it stopped; `docker compose down --volumes` forgets it.
# For a real plant, add docker-compose.production.yml.

name: fleettwin

x-health: &health
  interval: 20s
  timeout: 30s
  retries: 3
  start_period: 900s # The first start compiles the planner.

x-logging: &logging
  driver: json-file
  options: {max-size: 10m, max-file: "3"}

x-environment: &environment
  FLEETTWIN_MONGO_URL: mongodb://mongo:27017/?directConnection=true
  FLEETTWIN_MQTT_URL: mqtt://broker:1883

x-service: &service
  image: fleettwin:local
  pull_policy: never
  environment: *environment
  restart: unless-stopped
  logging: *logging
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  volumes: ["kernels:/var/cache/fleettwin"]
  depends_on: [api, broker]

services:
  mongo:
    image: mongo:8
    command: [--replSet, fleettwin, --bind_ip_all, --quiet, --wiredTigerCacheSizeGB, "0.5"]
    restart: unless-stopped
    logging: *logging
    stop_grace_period: 30s
    volumes: ["twin:/data/db", "twin-config:/data/configdb"]
    healthcheck:
      <<: *health
      interval: 3s
      test: [CMD, bash, -c, ": </dev/tcp/127.0.0.1/27017"]

  broker:
    image: eclipse-mosquitto:2
    restart: unless-stopped
    logging: *logging
    ports: ["127.0.0.1:${FLEETTWIN_MQTT_PORT:-1883}:1883"]
    volumes:
      - ./mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - broker:/mosquitto/data
    healthcheck:
      <<: *health
      test: [CMD, mosquitto_pub, -h, 127.0.0.1, -t, health, -n]

  # It builds the image for all five, initiates the replica set and stores the plant.
  api:
    <<: *service
    build: .
    command: [serve, api, --load, hall]
    environment:
      <<: *environment
      FLEETTWIN_HOST: 0.0.0.0
      FLEETTWIN_AUTH: none # Safe only because the port is published on loopback alone.
    ports: ["127.0.0.1:${FLEETTWIN_PORT:-8000}:8000"]
    depends_on:
      mongo: {condition: service_healthy}
    healthcheck:
      <<: *health
      test: [CMD, fleettwin, serve, api, --check]

  bridge:
    <<: *service
    command: [serve, bridge]
    healthcheck:
      <<: *health
      test: [CMD, fleettwin, serve, bridge, --check]

  dispatcher:
    <<: *service
    command: [serve, dispatcher]
    healthcheck:
      <<: *health
      test: [CMD, fleettwin, serve, dispatcher, --check]

  traffic:
    <<: *service
    command: [serve, traffic]
    healthcheck:
      <<: *health
      test: [CMD, fleettwin, serve, traffic, --check]

  simulator:
    <<: *service
    command: [serve, simulator]
    healthcheck:
      <<: *health
      test: [CMD, fleettwin, serve, simulator, --check]

volumes:
  twin:
  twin-config:
  broker:
  kernels:
