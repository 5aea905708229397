ARG PYTHON_IMAGE=python:3.11-slim

FROM $PYTHON_IMAGE AS build
WORKDIR /src
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1

# The dependencies first, so that a change to the source does not install them again.
COPY requirements-chirpstack.lock ./
RUN python -m venv --without-pip /opt/venv \
    && pip --python /opt/venv install --no-deps --requirement requirements-chirpstack.lock

COPY pyproject.toml README.md ./
COPY app app
COPY clients clients
COPY migrations migrations
RUN pip wheel --no-deps --wheel-dir dist . \
    && pip --python /opt/venv install --no-deps dist/*.whl

FROM $PYTHON_IMAGE
RUN useradd --uid 10001 --home-dir /data --create-home --skel /dev/null service
COPY --from=build /opt/venv /opt/venv
USER 10001
# Without a database URL, the SQLite file is here: mount a volume on it.
WORKDIR /data
ENV PATH=/opt/venv/bin:$PATH PYTHONUNBUFFERED=1 BUDGETED_UCB_HOST=0.0.0.0 BUDGETED_UCB_PORT=8000
# The ChirpStack controller takes the service's port, so that one health check does for both.
ENV BUDGETED_UCB_MONITOR_HOST=0.0.0.0 BUDGETED_UCB_MONITOR_PORT=8000
EXPOSE 8000
# A Kubernetes Service named budgeted-ucb sets the port to tcp://ADDRESS:PORT, which `serve` ignores.
# http.client never uses a proxy.
HEALTHCHECK --interval=5s --timeout=6s --start-period=30s \
    CMD ["python", "-c", "import http.client as h, os; p = os.getenv('BUDGETED_UCB_PORT', '').strip(); c = h.HTTPConnection('127.0.0.1', int(p) if p.isdigit() else 8000); c.request('GET', '/readyz'); exit(c.getresponse().status != 200)"]
ENTRYPOINT ["budgeted-ucb"]
CMD ["serve"]
