ARG BUILD_IMAGE=rust:1.95-bookworm
ARG RUNTIME_IMAGE=debian:bookworm-slim

FROM ${BUILD_IMAGE} AS build
WORKDIR /build
COPY . .
RUN cargo build --release --locked

FROM ${RUNTIME_IMAGE}
COPY --from=build /build/target/release/platoon /usr/local/bin/platoon
USER 65532:65532
ENV PLATOON_HOST=0.0.0.0 PLATOON_PORT=8080
EXPOSE 8080
HEALTHCHECK --interval=15s --timeout=5s --start-period=5s CMD ["/usr/local/bin/platoon", "health"]
ENTRYPOINT ["/usr/local/bin/platoon"]
CMD ["serve"]
