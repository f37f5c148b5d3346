# The Home Assistant app: see config.yaml. For a plain container, use deploy/Containerfile.
FROM python:3.13-slim

ARG BUILD_ARCH BUILD_VERSION
LABEL io.hass.type="app" io.hass.arch="${BUILD_ARCH}" io.hass.version="${BUILD_VERSION}"

COPY . /app
RUN pip install --no-cache-dir /app

ENV OPENBLAS_NUM_THREADS=1
CMD ["python", "/app/deploy/homeassistant/start.py", "--folder", "/config", \
     "--supervisor", "http://supervisor", "--ingress", "172.30.32.2", "--listen", "0.0.0.0:8099"]
