# The Supervisor builds the last stage, which is the Home Assistant app: see config.yaml.
# For any other container: docker build --target plain -t ems .
FROM python:3.13-slim AS installed
COPY . /app
RUN pip install --no-cache-dir /app
ENV OPENBLAS_NUM_THREADS=1

FROM installed AS plain
RUN useradd --system --uid 1883 ems && install -d -o ems /data
USER ems
WORKDIR /data
VOLUME /data
ENV EMS_CONFIG=/config/ems.toml
EXPOSE 8080
ENTRYPOINT ["ems"]
CMD ["run", "--setup", "0.0.0.0:8080"]

FROM installed AS app
ARG BUILD_ARCH BUILD_VERSION
LABEL io.hass.type="app" io.hass.arch="${BUILD_ARCH}" io.hass.version="${BUILD_VERSION}"
CMD ["python", "/app/deploy/homeassistant/start.py", "--folder", "/config", \
     "--supervisor", "http://supervisor", "--ingress", "172.30.32.2", "--listen", "0.0.0.0:8099"]
