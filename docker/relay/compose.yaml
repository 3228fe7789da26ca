# The sending site: a relay that senders use in place of their OpenTelemetry backend.
# docs/guides/relay.md shows how to make the file under secrets/, and what the server needs.
name: bitrill-relay

services:
  relay:
    build:
      context: ../..
      dockerfile: docker/Dockerfile
    entrypoint: [bitrill, relay]
    command:
      - --grpc=0.0.0.0:4317=otlp
      - --http=0.0.0.0:4318=ingest
      - --max-memory=512MiB
      - --shutdown-grace=10s
      - --metrics-listen=0.0.0.0:9464
    environment:
      BITRILL_SERVER: ${BITRILL_SERVER:?set it to the HOST:PORT of your server}
      BITRILL_TLS: "true"
      BITRILL_TOKEN_FILE: /run/secrets/token
    secrets: [token]
    # Whoever reaches these ports reaches the upstreams. Other services in this file can use
    # relay:4317 and relay:4318.
    ports:
      - 127.0.0.1:4317:4317
      - 127.0.0.1:4318:4318
    # In place of the image's own check, which asks the server.
    healthcheck:
      test: [CMD, python, -c, "import socket; socket.create_connection(('127.0.0.1', 4318))"]
    deploy:
      resources:
        limits:
          memory: 768M
    stop_grace_period: 15s
    read_only: true
    cap_drop: [ALL]
    restart: unless-stopped

secrets:
  token:
    file: secrets/token
