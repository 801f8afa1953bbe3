# From the top of the repository: docker build -f deploy/Dockerfile -t lightpath .
FROM rust:1.95-slim-trixie AS build
# The etcd client needs protoc and the well-known types to build. Debian keeps only the latest
# versions, so they cannot be pinned.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends protobuf-compiler libprotobuf-dev \
    && rm -rf /var/lib/apt/lists/*
WORKDIR /source
COPY . .
RUN cargo build --release --locked --features etcd && strip target/release/lightpath && mkdir /data

FROM gcr.io/distroless/cc-debian13:nonroot
COPY --from=build /source/target/release/lightpath /usr/local/bin/lightpath
COPY --from=build --chown=65532:65532 /data /home/nonroot/.local/share/lightpath
USER 65532:65532
ENV HOME=/home/nonroot LIGHTPATH_LISTEN=0.0.0.0:57400 LIGHTPATH_HTTP=0.0.0.0:8080
EXPOSE 57400 8080
ENTRYPOINT ["/usr/local/bin/lightpath"]
CMD ["serve"]
