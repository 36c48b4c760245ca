FROM rust:1.95-bookworm AS build
WORKDIR /build
COPY Cargo.toml Cargo.lock ./
COPY src src
RUN cargo build --release --locked

FROM debian:bookworm-slim
COPY --from=build /build/target/release/kmismatch /usr/local/bin/kmismatch
USER 10001:10001
ENV KMISMATCH_LISTEN=0.0.0.0:8080
EXPOSE 8080
ENTRYPOINT ["kmismatch"]
