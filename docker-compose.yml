# The service, a Dask scheduler, and as many workers as you like. docs/operations.md explains it.
#
#   export TORUSPHASE_TOKEN=$(openssl rand -hex 24)
#   docker compose up --build --detach --scale worker=8
name: torusphase

x-process: &process
  image: torusphase:local
  init: true
  # Not on-failure: a worker that loses its scheduler exits with 0.
  restart: always
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local

x-timing: &timing
  interval: 15s
  timeout: 10s
  retries: 4
  start_period: 60s

services:
  service:
    <<: *process
    build:
      context: .
      dockerfile: deploy/Dockerfile
    command: [torusphase, serve, --data, /data, --host, 0.0.0.0, --port, "8000", --scheduler, "tcp://scheduler:8786"]
    environment:
      TORUSPHASE_TOKEN: ${TORUSPHASE_TOKEN:?set TORUSPHASE_TOKEN to a long random text}
    # The one published port. It is plain HTTP, so other machines should come through a TLS proxy.
    ports: ["127.0.0.1:8000:8000"]
    volumes: ["studies:/data"]
    networks: [outside, cluster]
    depends_on:
      scheduler:
        condition: service_healthy
    stop_grace_period: 60s
    healthcheck:
      <<: *timing
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz')"]

  scheduler:
    <<: *process
    # The image is the one that the service builds.
    pull_policy: never
    command: [dask, scheduler, --host, scheduler, --port, "8786", --no-dashboard, --dashboard-address, "127.0.0.1:8787"]
    environment:
      DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL: 60s
    networks: [cluster]
    healthcheck:
      <<: *timing
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8787/health')"]

  worker:
    <<: *process
    pull_policy: never
    command:
      - dask
      - worker
      - tcp://scheduler:8786
      - --interface=eth0
      - --nworkers=1
      - --nthreads=1
      - --memory-limit=0
      - --no-dashboard
      - --dashboard-address=127.0.0.1:8790
    networks: [cluster]
    depends_on:
      scheduler:
        condition: service_healthy
    deploy:
      replicas: 2
      resources:
        limits:
          memory: 2g
    healthcheck:
      <<: *timing
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8790/health')"]

networks:
  outside:
  # The scheduler runs any code that it is sent, so its network has no way in or out.
  cluster:
    internal: true

volumes:
  studies:
