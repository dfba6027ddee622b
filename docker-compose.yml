# docs/deployment.md explains this file.
# No image is named here: services that build one tag at once fail with "image already exists". Compose gives each a
# tag of its own, and they share their layers.
x-flightcase: &flightcase
  build:
    context: .
    dockerfile: docker/Dockerfile
  init: true
  # Longer than server.drain_seconds, so that running queries can end.
  stop_grace_period: 30s

x-login: &login
  FLIGHTCASE_USERNAME: ${FLIGHTCASE_USERNAME:-admin}
  FLIGHTCASE_PASSWORD: ${FLIGHTCASE_PASSWORD:?Set it to a password of your choice.}

x-store: &store
  AWS_ENDPOINT_URL: http://store:5000
  AWS_ALLOW_HTTP: "true"
  AWS_REGION: us-east-1
  # The store takes any key, and only these containers can reach it.
  AWS_ACCESS_KEY_ID: example
  AWS_SECRET_ACCESS_KEY: example

x-replica: &replica
  <<: *flightcase
  profiles: [replicas]
  command: [serve, "s3://bundles/example", --host, 0.0.0.0]
  environment:
    <<: [*login, *store]
    FLIGHTCASE_SERVER_SECRET: ${FLIGHTCASE_SERVER_SECRET:-}
  depends_on:
    seed: { condition: service_completed_successfully }
  restart: unless-stopped

services:
  flightcase:
    <<: *flightcase
    image: flightcase
    environment: *login
    ports: ["127.0.0.1:32010:32010"]
    restart: unless-stopped

  store:
    image: motoserver/moto:5.2.5
    profiles: [replicas]
    healthcheck:
      test: [CMD, python, -c, "import socket; socket.create_connection(('127.0.0.1', 5000))"]
      interval: 2s
      retries: 30

  # Copies the example bundle into the store. It also asks for the secret, since Compose would ask in every profile.
  seed:
    <<: *flightcase
    profiles: [replicas]
    entrypoint: [sh, -ec]
    command:
      - |
        : "$${FLIGHTCASE_SERVER_SECRET:?Replicas need one secret of at least 32 random characters.}"
        node -e "fetch(process.env.AWS_ENDPOINT_URL + '/bundles', { method: 'PUT' })"
        flightcase sql s3://bundles/example -c 'SHOW COUNT' 2>/dev/null ||
          flightcase sql example -c "EXTEND TO 's3://bundles/example'"
    environment:
      <<: *store
      FLIGHTCASE_SERVER_SECRET: ${FLIGHTCASE_SERVER_SECRET:-}
    healthcheck: { disable: true }
    depends_on:
      store: { condition: service_healthy }

  replica-1: *replica
  replica-2: *replica

  proxy:
    image: nginx:stable
    profiles: [replicas]
    volumes: ["./docker/nginx.conf:/etc/nginx/nginx.conf:ro"]
    ports: ["127.0.0.1:32011:32010"]
    depends_on:
      replica-1: { condition: service_healthy }
      replica-2: { condition: service_healthy }
