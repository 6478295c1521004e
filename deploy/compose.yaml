# Untested. It uses the host's network, so it needs Linux, and every server binds to 127.0.0.1.
# POSTGRES_PASSWORD goes into a URL: keep it to letters and digits.
x-tccsettle: &tccsettle
  build: { context: .., dockerfile: deploy/Dockerfile }
  network_mode: host
  restart: unless-stopped
  environment:
    TCCSETTLE_POSTGRES_URL: postgresql://postgres:${POSTGRES_PASSWORD:?}@127.0.0.1:5432/postgres
    TCCSETTLE_REDIS_URL: redis://127.0.0.1:6379/0
    TCCSETTLE_ALERT_URL: ${TCCSETTLE_ALERT_URL:-}
  volumes:
    - ${INPUTS:?}:/inputs:ro
    - ${STORE:?}:/store
  depends_on:
    postgres: { condition: service_healthy }
    redis: { condition: service_started }

services:
  daemon:
    <<: *tccsettle
    command: daemon --inputs /inputs --store /store
  ui:
    <<: *tccsettle
    command: ui --inputs /inputs --store /store --no-daemon
  worker:
    <<: *tccsettle
    command: worker --inputs /inputs --store /store --jobs 4
    deploy: { replicas: 2 }  # replicas times jobs is max_concurrent_runs in dagster.yaml
  postgres:
    image: postgres:15
    network_mode: host
    restart: unless-stopped
    command: postgres -h 127.0.0.1
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: pg_isready -h 127.0.0.1
      interval: 5s
  redis:
    image: redis:7
    network_mode: host
    restart: unless-stopped
    command: redis-server --bind 127.0.0.1

volumes:
  postgres:
