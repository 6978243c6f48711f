FROM python:3.13-slim AS base
# numba keys its cache by processor. Kernels compiled for a generic one load on every host.
ENV PATH=/opt/lotplan/bin:$PATH \
    NUMBA_CPU_NAME=generic

FROM base AS build
COPY pyproject.toml README.md /usr/src/lotplan/
COPY client/lotplan /usr/src/lotplan/client/lotplan
COPY solver /usr/src/lotplan/solver
COPY server /usr/src/lotplan/server
COPY cli /usr/src/lotplan/cli
RUN python -m venv /opt/lotplan
RUN /opt/lotplan/bin/pip install --no-cache-dir /usr/src/lotplan
# The cache is also keyed by each source file's time, of which a layer keeps only whole seconds.
RUN find /opt/lotplan/lib -path '*/lotplan_solver/*.py' -exec touch -t 202001010000 {} + \
    && /opt/lotplan/bin/python -m compileall -q /opt/lotplan/lib/python*/site-packages/lotplan_solver
RUN NUMBA_CACHE_DIR=/opt/lotplan/kernels \
    /opt/lotplan/bin/python -c 'from lotplan_server.answers import warm_up; warm_up()' \
    && chmod -R a+rX /opt/lotplan/kernels
COPY deploy/image/start deploy/image/healthcheck /opt/lotplan/bin/

FROM base
COPY --from=build /opt/lotplan /opt/lotplan
ENV LOTPLAN_HOST=0.0.0.0 \
    NUMBA_CACHE_DIR=/tmp/kernels
USER 10001:10001
EXPOSE 50051 9464
HEALTHCHECK --interval=5s --timeout=5s --start-period=300s CMD ["/opt/lotplan/bin/healthcheck"]
ENTRYPOINT ["/opt/lotplan/bin/start"]
CMD ["serve"]
