# Countersign on one Docker host. Put the settings in deploy/.env and a TLS proxy in front of port 8000:
# see nginx.conf.
name: countersign

x-countersign: &countersign
  build: ..
  image: countersign
  env_file: .env
  environment:
    DATABASE_URL: postgresql://countersign:${POSTGRES_PASSWORD:?Set it in .env}@postgres/countersign
    REDIS_URL: redis://valkey:6379/0
  read_only: true
  tmpfs: [/tmp]
  restart: unless-stopped
  depends_on:
    migrate: {condition: service_completed_successfully}
    valkey: {condition: service_started}

services:
  migrate:
    <<: *countersign
    command: [migrate]
    restart: "no"
    depends_on:
      postgres: {condition: service_healthy}

  web:
    <<: *countersign
    ports: ["127.0.0.1:8000:8000"]

  worker:
    <<: *countersign
    command: [worker]
    deploy: {replicas: 2}

  beat:
    <<: *countersign
    command: [beat]

  postgres:
    image: postgres:16
    restart: unless-stopped
    # PostgreSQL would otherwise log the values of a statement that fails, and those can be mail.
    command: [postgres, -c, log_min_error_statement=panic, -c, log_error_verbosity=terse]
    environment:
      POSTGRES_USER: countersign
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set it in .env}
    volumes: [database:/var/lib/postgresql/data]
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, countersign]
      interval: 2s
      retries: 30

  valkey:
    image: valkey/valkey:9
    restart: unless-stopped
    command: [valkey-server, --save, ""]

volumes:
  database:
