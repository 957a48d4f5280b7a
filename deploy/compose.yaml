# A whole site on one host. Set both passwords in the environment or in deploy/.env, then:
#   docker compose --file deploy/compose.yaml up --build
# Prefect's UI is at http://127.0.0.1:4200, for the user "treasury". Results and the store are in the volume `results`.
name: tenorcube

x-tenorcube: &tenorcube
  build: { context: .., dockerfile: deploy/Dockerfile }
  init: true
  restart: unless-stopped

services:
  postgres:
    image: postgres:16
    restart: unless-stopped
    environment:
      POSTGRES_USER: prefect
      POSTGRES_DB: prefect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?letters and digits}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, prefect]
      interval: 5s
      retries: 20

  prefect:
    <<: *tenorcube
    command: [prefect, server, start, --host, 0.0.0.0]
    environment:
      PREFECT_SERVER_DATABASE_CONNECTION_URL: postgresql+asyncpg://prefect:${POSTGRES_PASSWORD}@postgres/prefect
      PREFECT_SERVER_API_AUTH_STRING: treasury:${PREFECT_PASSWORD:?for the UI and the API}
      PREFECT_SERVER_UI_API_URL: http://127.0.0.1:4200/api
    ports: ["127.0.0.1:4200:4200"]
    depends_on:
      postgres: { condition: service_healthy }
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:4200/api/health')"]
      interval: 5s
      retries: 60

  scheduler:
    <<: *tenorcube
    command: [dask, scheduler, --no-dashboard]

  worker:
    <<: *tenorcube
    command: [dask, worker, "tcp://scheduler:8786", --nthreads, "1", --no-dashboard]
    volumes: ["results:/deploy/results"]
    deploy: { replicas: 2 }
    depends_on: [scheduler]

  serve:
    <<: *tenorcube
    command: [tenorcube, serve, deployments.toml, --scheduler, "tcp://scheduler:8786"]
    stop_grace_period: 2m  # To stop its runs, and schedule them again.
    environment:
      PREFECT_API_URL: http://prefect:4200/api
      PREFECT_API_AUTH_STRING: treasury:${PREFECT_PASSWORD}
    volumes: ["results:/deploy/results", "./runs:/deploy/runs:ro"]
    depends_on:
      prefect: { condition: service_healthy }
      scheduler: { condition: service_started }

volumes:
  database:
  results:
