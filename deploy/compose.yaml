# UNTESTED: this file has never been run. Put a proxy that ends TLS in front of port 8000.
#   INDEXADMIN_URL=https://indices.example.com POSTGRES_PASSWORD=... docker compose -f deploy/compose.yaml up -d
name: indexadmin

x-application: &application
  build: { context: .., dockerfile: deploy/Dockerfile }
  restart: unless-stopped
  init: true
  environment:
    INDEXADMIN_URL: ${INDEXADMIN_URL:?the address at which people reach it}
    INDEXADMIN_PROXIES: ${INDEXADMIN_PROXIES:-1}
    DATABASE_URL: postgres://indexadmin:${POSTGRES_PASSWORD:?letters and digits}@postgres/indexadmin
    CELERY_BROKER_URL: redis://redis/0
    INDEXADMIN_HOME: /var/lib/indexadmin
    # With no value, each is passed on from the shell or from deploy/.env, and is otherwise left unset.
    EMAIL_URL:
    INDEXADMIN_FROM_EMAIL:
    INDEXADMIN_SECRET_KEY:
    INDEXADMIN_TIME_ZONE:
    INDEXADMIN_WATCH: # a path in the container, so add a volume for it below
    INDEXADMIN_DELIVERY_NETWORKS:
    INDEXADMIN_METRICS_TOKEN:
    INDEXADMIN_LOG_LEVEL:
    INDEXADMIN_SWEEP_SECONDS:
    INDEXADMIN_REQUIRE_TOTP:
    INDEXADMIN_OIDC_URL:
    INDEXADMIN_OIDC_CLIENT_ID:
    INDEXADMIN_OIDC_CLIENT_SECRET:
    INDEXADMIN_OIDC_NAME:
  volumes: [home:/var/lib/indexadmin]
  depends_on:
    postgres: { condition: service_healthy }
    redis: { condition: service_started }

services:
  web:
    <<: *application
    command: [web, --bind, "0.0.0.0:8000"]
    ports: ["127.0.0.1:8000:8000"]
  worker:
    <<: *application
    command: [worker]
  beat:
    <<: *application
    command: [beat]
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: indexadmin
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?letters and digits}
    volumes: [database:/var/lib/postgresql/data]
    healthcheck:
      test: [CMD, pg_isready, --host, localhost, --username, indexadmin]
      interval: 5s
  redis:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --save, ""]

volumes:
  home:
  database:
