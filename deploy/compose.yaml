# From this folder, `docker compose up` serves the demo on http://127.0.0.1:8765.
# `EEGSIEVE_SOURCE=lsl docker compose up` serves a real headset. .env.example lists the variables.
name: eegsieve

x-service: &service
  build:
    context: ..
    dockerfile: docker/Dockerfile
  network_mode: host # LSL finds streams by multicast, and then connects on ports of its own choice
  restart: unless-stopped
  stop_grace_period: 20s # a recording may wait 10 s for a slow disk
  group_add: ["${SERIAL_GID:-20}"]
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local # unlike the default, it rotates

# An empty variable leaves the choice to the config file.
x-environment: &environment
  EEGSIEVE_HOST: ${EEGSIEVE_HOST:-}
  EEGSIEVE_TOKEN: ${EEGSIEVE_TOKEN:-}

x-config: &config .:/etc/eegsieve:ro

# Here and under `devices`, /dev/null stands in for hardware that was not asked for.
x-bluetooth: &bluetooth ${DBUS_SOCKET:-/dev/null}:/run/dbus/system_bus_socket:ro

services:
  eegsieve:
    <<: *service
    environment:
      <<: *environment
      EEGSIEVE_CONFIG: /etc/eegsieve/${CONFIG_FILE:-eegsieve.toml}
      EEGSIEVE_SOURCE: ${EEGSIEVE_SOURCE:-}
      EEGSIEVE_SOURCE_OPTIONS__BRAINFLOW__SERIAL_PORT: ${SERIAL_PORT:-}
    devices: ["${SERIAL_PORT:-/dev/null}"]
    volumes: ["recordings:/data", *config, *bluetooth]

  # docker compose --profile second up
  second:
    <<: *service
    profiles: [second]
    environment:
      <<: *environment
      EEGSIEVE_CONFIG: /etc/eegsieve/second.toml
      EEGSIEVE_SOURCE: ${SECOND_SOURCE:-}
      EEGSIEVE_SOURCE_OPTIONS__BRAINFLOW__SERIAL_PORT: ${SECOND_SERIAL_PORT:-}
    devices: ["${SECOND_SERIAL_PORT:-/dev/null}"]
    volumes: ["second-recordings:/data", *config, *bluetooth]

volumes:
  recordings:
  second-recordings:
