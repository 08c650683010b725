# Prefect with PostgreSQL, Dask, S3 and the site, on one machine. See docs/deployment.md.
# Only the site and Prefect's UI are published, both on loopback. The UI needs a password.
name: codawatch

x-service: &service
  restart: unless-stopped
  logging: { driver: local }  # Docker's default keeps every line for ever.

x-codawatch: &codawatch
  <<: *service
  # The service prefect builds it. Several builds of one tag at once would collide.
  image: codawatch:0.1.0
  pull_policy: never
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-storage: &storage
  CODAWATCH_S3_BUCKETS: ${CODAWATCH_S3_BUCKETS:-codawatch}
  CODAWATCH_S3_ENDPOINT_URL: http://s3:8333
  CODAWATCH_S3_ACCESS_KEY_ID: codawatch
  CODAWATCH_S3_SECRET_ACCESS_KEY: ${S3_PASSWORD:?set it in .env}
  # Any other bucket is AWS's. These four are passed on only if they are set.
  AWS_ENDPOINT_URL:
  AWS_ACCESS_KEY_ID:
  AWS_SECRET_ACCESS_KEY:
  AWS_DEFAULT_REGION:

x-source: &source
  CODAWATCH_FDSN_USER: ${CODAWATCH_FDSN_USER:-}
  CODAWATCH_FDSN_PASSWORD: ${CODAWATCH_FDSN_PASSWORD:-}
  CODAWATCH_EIDA_TOKEN_FILE: ${CODAWATCH_EIDA_TOKEN_FILE:-}
  CODAWATCH_HINET_USER: ${CODAWATCH_HINET_USER:-}
  CODAWATCH_HINET_PASSWORD: ${CODAWATCH_HINET_PASSWORD:-}

x-inputs: &inputs
  - ./codawatch.toml:/config/codawatch.toml:ro
  - ${DATA:?set it in .env}:/data:ro

services:
  postgres:
    <<: *service
    image: postgres:16.6-alpine
    environment:
      POSTGRES_USER: prefect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: ["postgres:/var/lib/postgresql/data"]
    networks: [database]
    healthcheck:
      # Over TCP, because the server that makes the first database answers on its socket too.
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, prefect]
      interval: 10s
      start_period: 300s

  prefect:
    <<: *codawatch
    build:
      context: ../..
      dockerfile: infra/Dockerfile
    command: [prefect, server, start, --host, 0.0.0.0]
    environment:
      PREFECT_SERVER_DATABASE_CONNECTION_URL: postgresql+asyncpg://prefect:${POSTGRES_PASSWORD:?}@postgres/prefect
      PREFECT_SERVER_API_AUTH_STRING: codawatch:${PREFECT_PASSWORD:?set it in .env}
      PREFECT_SERVER_UI_API_URL: /api
      PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED: events,flow_runs
    ports: ["127.0.0.1:4200:4200"]
    networks: [database, work]
    deploy:
      resources:
        limits: { memory: 1g }  # It grows with each run, until this restarts it.
    depends_on:
      postgres: { condition: service_healthy }
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:4200/api/health')"]
      interval: 10s
      start_period: 120s

  s3:
    <<: *service
    image: chrislusf/seaweedfs:4.48
    # Its other ports have no password, so it is on an internal network and nothing of it is published.
    command: [mini, -dir=/data, -ip=s3, -ip.bind=0.0.0.0, -s3.port=8333,
              -bucket=codawatch, -master.telemetry=false, -admin.ui=false]
    environment:
      AWS_ACCESS_KEY_ID: codawatch
      AWS_SECRET_ACCESS_KEY: ${S3_PASSWORD:?}
    volumes: ["s3:/data"]
    networks: [storage]

  dask-scheduler:
    <<: *codawatch
    command: [dask, scheduler, --no-dashboard]
    networks: [work]

  dask-worker:
    <<: *codawatch
    # With no limit of its own, a worker gets the container's, divided by the host's cores.
    command: [dask, worker, "tcp://dask-scheduler:8786", --nthreads, "1", --memory-limit, 2GiB, --no-dashboard]
    environment:
      <<: [*storage, *source]
    volumes: *inputs
    networks: [work, storage]
    deploy:
      replicas: ${WORKERS:-2}
      resources:
        limits: { memory: 2g }

  flows:
    <<: *codawatch
    command: [/opt/codawatch/start-worker]
    environment:
      <<: [*storage, *source]
      PREFECT_API_URL: http://prefect:4200/api
      PREFECT_API_AUTH_STRING: codawatch:${PREFECT_PASSWORD:?}
      CODAWATCH_CONFIG: /config/codawatch.toml
      CODAWATCH_WEBHOOK_URL: ${CODAWATCH_WEBHOOK_URL:-}
      CODAWATCH_HEARTBEAT_URL: ${CODAWATCH_HEARTBEAT_URL:-}
    volumes: *inputs
    networks: [work, storage]
    depends_on:
      prefect: { condition: service_healthy }

  site:
    <<: *codawatch
    command: [codawatch, serve, -c, /config/codawatch.toml, --host, 0.0.0.0]
    environment: *storage
    volumes: ["./codawatch.toml:/config/codawatch.toml:ro"]
    ports: ["127.0.0.1:8000:8000"]
    networks: [public, storage]

networks:
  database: { internal: true }
  storage: { internal: true }
  work: {}
  public: {}

volumes:
  postgres: {}
  s3: {}
