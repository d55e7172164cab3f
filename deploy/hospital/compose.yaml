# A hospital on one host; see docs/hospital.md. Run ./setup first.
# Each container sees its own credentials and data, and no other's.

x-service: &service
  image: ${PLETHORA_IMAGE:-plethora}
  user: ${PLETHORA_USER:?run ./setup first}
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: {driver: json-file, options: {max-size: 10m, max-file: "5"}}
  environment: [OTEL_EXPORTER_OTLP_ENDPOINT, OTEL_EXPORTER_OTLP_PROTOCOL, OTEL_TRACES_SAMPLER, OTEL_TRACES_SAMPLER_ARG]

x-config: &config ./hospital.yaml:/etc/plethora/hospital.yaml:ro

services:
  # The published ports are for ambulances.
  bus-1:
    <<: *service
    command: serve bus --config /etc/plethora/hospital.yaml --listen :9100 --node bus-1
    volumes: [*config, "./credentials/bus:/etc/plethora/credentials/bus:ro", "./data/bus-1:/data"]
    ports: ["${PLETHORA_ADDRESS:-127.0.0.1}:7422:7422"]
  bus-2:
    <<: *service
    command: serve bus --config /etc/plethora/hospital.yaml --listen :9100 --node bus-2
    volumes: [*config, "./credentials/bus:/etc/plethora/credentials/bus:ro", "./data/bus-2:/data"]
    ports: ["${PLETHORA_ADDRESS:-127.0.0.1}:7423:7423"]
  bus-3:
    <<: *service
    command: serve bus --config /etc/plethora/hospital.yaml --listen :9100 --node bus-3
    volumes: [*config, "./credentials/bus:/etc/plethora/credentials/bus:ro", "./data/bus-3:/data"]
    ports: ["${PLETHORA_ADDRESS:-127.0.0.1}:7424:7424"]

  acquisition:
    <<: *service
    command: serve acquisition --config /etc/plethora/hospital.yaml --listen :9100
    volumes: [*config, "./credentials/acquisition:/etc/plethora/credentials/acquisition:ro"]

  # The two instances of a service share out the units, and stand in for each other.
  filtering-1: &filtering
    <<: *service
    command: serve filtering --config /etc/plethora/hospital.yaml --listen :9100
    volumes: [*config, "./credentials/filtering:/etc/plethora/credentials/filtering:ro"]
  filtering-2: *filtering

  estimation-1: &estimation
    <<: *service
    command: serve estimation --config /etc/plethora/hospital.yaml --listen :9100
    volumes: [*config, "./credentials/estimation:/etc/plethora/credentials/estimation:ro"]
  estimation-2: *estimation

  quality-1: &quality
    <<: *service
    command: serve quality --config /etc/plethora/hospital.yaml --listen :9100
    volumes: [*config, "./credentials/quality:/etc/plethora/credentials/quality:ro"]
  quality-2: *quality

  alarms-1: &alarms
    <<: *service
    command: serve alarms --config /etc/plethora/hospital.yaml --listen :9100
    volumes: [*config, "./credentials/alarms:/etc/plethora/credentials/alarms:ro"]
  alarms-2: *alarms

  recorder:
    <<: *service
    command: serve recorder --config /etc/plethora/hospital.yaml --listen :9100
    volumes: [*config, "./credentials/recorder:/etc/plethora/credentials/recorder:ro", "./data/recorder:/data"]

  # Once hospital.yaml names a receiver, add COMPOSE_PROFILES=interop to .env.
  interop:
    <<: *service
    profiles: [interop]
    command: serve interop --config /etc/plethora/hospital.yaml --listen :9100
    volumes: [*config, "./credentials/interop:/etc/plethora/credentials/interop:ro", "./data/interop:/data"]

  station:
    <<: *service
    command: serve station --config /etc/plethora/hospital.yaml
    volumes: [*config, "./credentials/station:/etc/plethora/credentials/station:ro", "./data/station:/data"]
    ports: ["${PLETHORA_ADDRESS:-127.0.0.1}:8443:8443"]
