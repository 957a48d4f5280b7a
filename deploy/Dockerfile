# One image for the driver, the scheduler, the workers and Prefect's server, so that their versions agree.
# From the project's folder: docker build --file deploy/Dockerfile --tag tenorcube .
FROM python:3.11-slim AS build
COPY . /source
RUN python -m venv /opt/tenorcube \
    && /opt/tenorcube/bin/pip install --no-cache-dir --constraint /source/constraints.txt "/source[s3,kubernetes]"

FROM python:3.11-slim
COPY --from=build /opt/tenorcube /opt/tenorcube
RUN useradd --create-home --uid 1000 tenorcube && install --directory --owner tenorcube /deploy /deploy/results
COPY --chown=tenorcube deploy /deploy
ENV PATH=/opt/tenorcube/bin:$PATH \
    NUMBA_CACHE_DIR=/home/tenorcube/.cache/numba \
    PREFECT_UI_STATIC_DIRECTORY=/home/tenorcube/ui \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    DO_NOT_TRACK=1 \
    OPENBLAS_NUM_THREADS=1
USER tenorcube
WORKDIR /deploy
CMD ["tenorcube", "--help"]
