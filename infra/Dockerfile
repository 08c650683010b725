# From the repository's root: docker build -f infra/Dockerfile -t codawatch:0.1.0 .
FROM python:3.11.11-slim-bookworm

COPY . /tmp/source
RUN pip install --no-cache-dir --constraint /tmp/source/constraints.txt "/tmp/source[hinet,kubernetes]" \
    && rm -rf /tmp/source \
    && useradd --uid 10001 --create-home codawatch

# Everything that is written at run time goes under the home folder, so the rest can be read-only.
ENV DO_NOT_TRACK=1 \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    PREFECT_SERVER_UI_STATIC_DIRECTORY=/home/codawatch/ui \
    NUMBA_CACHE_DIR=/home/codawatch/.cache/numba \
    OMP_NUM_THREADS=1 \
    OPENBLAS_NUM_THREADS=1
COPY infra/prefect.yaml infra/start-worker /opt/codawatch/
USER 10001
WORKDIR /home/codawatch
CMD ["codawatch", "--help"]
