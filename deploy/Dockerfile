FROM python:3.11-slim
RUN apt-get update && apt-get install --yes --no-install-recommends make && rm -rf /var/lib/apt/lists/*
WORKDIR /app
COPY . .
RUN make install && install -D -m 644 deploy/dagster.yaml /dagster/dagster.yaml
ENV DAGSTER_HOME=/dagster
ENTRYPOINT ["/app/.venv/bin/tccsettle"]
