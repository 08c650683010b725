# From the repository's root: docker build -f infra/Dockerfile -t codawatch:0.1.0 .
FROM python:3.11.11-slim-bookworm AS build

# ObsPy has no wheel for ARM, and is compiled there. Debian keeps only the newest version of a package, so none is pinned.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends gcc libc6-dev \
    && rm -rf /var/lib/apt/lists/*
COPY . /tmp/source
RUN python -m venv /opt/installer \
    && /opt/installer/bin/pip install --no-cache-dir --constraint /tmp/source/constraints.txt uv \
    && python -m venv /opt/venv \
    && /opt/installer/bin/uv pip install --no-cache --compile-bytecode --python /opt/venv \
        --constraint /tmp/source/constraints.txt "/tmp/source[hinet,kubernetes]"

FROM python:3.11.11-slim-bookworm

COPY --from=build /opt/venv /opt/venv
COPY infra/prefect.yaml infra/start-worker /opt/codawatch/
RUN useradd --uid 10001 --create-home codawatch

# Everything that is written at run time goes under the home folder or /tmp, so the rest can be read-only.
ENV PATH=/opt/venv/bin:$PATH \
    DO_NOT_TRACK=1 \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    PREFECT_SERVER_UI_STATIC_DIRECTORY=/home/codawatch/ui \
    OMP_NUM_THREADS=1 \
    OPENBLAS_NUM_THREADS=1
USER 10001
WORKDIR /home/codawatch
CMD ["codawatch", "--help"]
