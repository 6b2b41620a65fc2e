# From the repository's root: docker build -f deploy/Dockerfile -t stream-dsssp .
FROM python:3.11-bookworm AS build
WORKDIR /src
COPY pyproject.toml setup.py README.md LICENSE ./
COPY stream_dsssp stream_dsssp
RUN python -m venv /opt/dsssp && /opt/dsssp/bin/pip install --no-cache-dir ".[compression,osm,registry]"

FROM python:3.11-slim-bookworm
COPY --from=build /opt/dsssp /opt/dsssp
# Nothing outside a container can reach its loopback, so it listens on every address. Publish the port with care.
ENV PATH=/opt/dsssp/bin:$PATH \
    DSSSP_LISTEN=0.0.0.0:9464 \
    DSSSP_LOG_FORMAT=json
USER 10001:10001
EXPOSE 9464
HEALTHCHECK CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:9464/healthz', timeout=3)"]
ENTRYPOINT ["stream-dsssp"]
CMD ["run"]
