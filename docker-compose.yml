# A demo: two replicas on PostgreSQL behind nginx, and a simulated fleet.
#
#   docker compose up                    then open http://127.0.0.1:8000 with the key demo-admin-key
#   docker compose run --rm loadtest
#   docker compose up -d controller      for ChirpStack: see docs/containers.md
#
# These secrets are public. Before anything else may reach the port, set your own in a .env file.

x-build: &build
  context: .
  args:
    PYTHON_IMAGE: ${PYTHON_IMAGE:-python:3.11-slim}

x-replica: &replica
  build: *build
  restart: unless-stopped
  stop_grace_period: 20s
  networks: [default, database]
  environment:
    BUDGETED_UCB_DATABASE_URL: postgresql://budgeted_ucb:${POSTGRES_PASSWORD:-demo-password}@postgres/budgeted_ucb
    BUDGETED_UCB_ADMIN_KEYS: ${ADMIN_KEY:-demo-admin-key}
    BUDGETED_UCB_GATEWAY_KEYS: ${GATEWAY_KEY:-demo-gateway-key}
  depends_on:
    postgres:
      condition: service_healthy

x-simulator: &simulator
  build: *build
  environment:
    BUDGETED_UCB_URL: http://nginx:8080
    BUDGETED_UCB_API_KEY: ${ADMIN_KEY:-demo-admin-key}
  healthcheck:
    disable: true
  depends_on:
    nginx:
      condition: service_healthy

services:
  postgres:
    image: ${POSTGRES_IMAGE:-postgres:15-alpine}
    networks: [database]
    restart: unless-stopped
    environment:
      POSTGRES_USER: budgeted_ucb
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-demo-password}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, since the first start runs a temporary server on the socket alone.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=budgeted_ucb]
      interval: 2s
      retries: 30

  replica-1: *replica
  replica-2: *replica

  nginx:
    image: ${NGINX_IMAGE:-nginx:stable-alpine}
    command: [sh, /deploy/run-nginx.sh]
    restart: unless-stopped
    ports:
      - 127.0.0.1:${PORT:-8000}:8080
    volumes:
      - ./deploy:/deploy:ro
    healthcheck:
      test: [CMD, curl, -fsS, --noproxy, "*", "http://127.0.0.1:8080/readyz"]
      interval: 2s
      retries: 30
    depends_on:
      replica-1:
        condition: service_healthy
      replica-2:
        condition: service_healthy

  fleet:
    <<: *simulator
    restart: unless-stopped
    command: [demo]

  loadtest:
    <<: *simulator
    profiles: [loadtest]
    command: [loadtest, --seconds, "30"]

  controller:
    build: *build
    profiles: [chirpstack]
    restart: unless-stopped
    stop_grace_period: 40s
    # A dry run, unless the options include --write.
    command: chirpstack ${CONTROLLER_OPTIONS:-}
    environment:
      BUDGETED_UCB_CHIRPSTACK_TOKEN: ${CHIRPSTACK_TOKEN:-}
      BUDGETED_UCB_MQTT_PASSWORD: ${MQTT_PASSWORD:-}
      BUDGETED_UCB_URL: http://nginx:8080
      BUDGETED_UCB_API_KEY: ${CONTROLLER_KEY:-}
    extra_hosts:
      - host.docker.internal:host-gateway
    volumes:
      - pilot:/data # For an earlier release's pilot file.
    depends_on:
      nginx:
        condition: service_healthy

networks:
  database:
    internal: true

volumes:
  database:
  pilot:
