# From the root of the repository:
#   docker build -f deploy/Dockerfile -t stream-ir:1.0.0 .

FROM python:3.11-slim AS build
# Extras, separated by commas, like confluent,avro.
ARG EXTRAS=""
COPY . /source
RUN python -m venv /opt/stream-ir \
    && /opt/stream-ir/bin/pip install --no-cache-dir "/source${EXTRAS:+[$EXTRAS]}"

FROM python:3.11-slim
RUN useradd --uid 10001 --user-group --create-home --home-dir /data stream-ir
COPY --from=build /opt/stream-ir /opt/stream-ir
# Numba compiles for the processor that it runs on, so its cache is not filled at build time.
ENV PATH=/opt/stream-ir/bin:$PATH \
    NUMBA_CACHE_DIR=/tmp/numba
# A number, as Kubernetes cannot tell from a name that the user is not root.
USER 10001:10001
WORKDIR /data
ENTRYPOINT ["stream-ir"]
CMD ["--help"]
