FROM rust:1.95-slim-bookworm AS build
WORKDIR /build

# The dependencies get a layer of their own, built against empty sources.
COPY Cargo.toml Cargo.lock ./
RUN mkdir -p src tests/load \
    && touch src/lib.rs tests/main.rs tests/load/main.rs \
    && echo 'fn main() {}' > src/main.rs \
    && cargo build --release --locked

COPY migrations migrations
COPY src src
RUN touch src/lib.rs src/main.rs && cargo build --release --locked && strip target/release/payhook

# The image holds the binary, the libraries that it links, and the certificate authorities.
RUN mkdir /image \
    && cp target/release/payhook /image/ \
    && ldd target/release/payhook | grep -o '/[^ ]*' | xargs cp --parents --dereference -t /image \
    && cp --parents /etc/ssl/certs/ca-certificates.crt /image

FROM scratch
COPY --from=build /image /
USER 65532:65532
# Prometheus scrapes from outside the container. Do not publish this port.
ENV PAYHOOK__SERVER__ADMIN_LISTEN=0.0.0.0:9090
EXPOSE 8080 9090
HEALTHCHECK --interval=5s --timeout=3s --start-period=15s CMD ["/payhook", "health"]
ENTRYPOINT ["/payhook"]
CMD ["serve"]
