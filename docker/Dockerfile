FROM python:3.11-slim-bookworm AS build
RUN apt-get update && apt-get install --yes --no-install-recommends g++
COPY . /source
RUN python -m venv /opt/venv && /opt/venv/bin/pip install --no-cache-dir "/source[avro,dask]"

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --create-home tracker && install --directory --owner tracker /state
COPY --from=build /opt/venv /opt/venv
ENV PATH=/opt/venv/bin:$PATH
USER 10001
WORKDIR /home/tracker
EXPOSE 9400
ENTRYPOINT ["community-tracker"]
CMD ["--help"]
