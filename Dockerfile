# The base images are arguments, so that a mirror's or a local one can stand in.
ARG RUST_IMAGE=rust:1.95-bookworm
ARG RUNTIME_IMAGE=debian:bookworm-slim

FROM ${RUST_IMAGE} AS build
WORKDIR /build

# The dependencies alone, in a layer that lasts until one of these two files changes.
COPY Cargo.toml Cargo.lock ./
RUN mkdir src && touch src/lib.rs && echo 'fn main() {}' >src/main.rs \
    && cargo build --release --locked \
    && rm -r src

# Cargo goes by modification times, and the real sources may be older than the empty ones.
COPY src src
RUN touch src/lib.rs src/main.rs && cargo build --release --locked

FROM ${RUNTIME_IMAGE}
# For S3 over HTTPS.
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
# A new volume takes its owner from the folder that it covers.
RUN install -d -o 10001 -g 10001 /data
COPY --from=build /build/target/release/kmismatch /usr/local/bin/

ENV KMISMATCH_LISTEN=0.0.0.0:8080 \
    KMISMATCH_STORE=/data/store \
    KMISMATCH_CACHE_DIR=/data/cache
USER 10001:10001
VOLUME /data
EXPOSE 8080
HEALTHCHECK --interval=5s --timeout=10s --start-period=10s CMD ["kmismatch", "health"]
ENTRYPOINT ["kmismatch"]
CMD ["serve"]
