# A static binary on an empty base, for amd64 and arm64:
#
#     docker buildx build --platform linux/amd64,linux/arm64 -t matchbound .

ARG BUILDER=docker.io/library/golang:1.26

# The builder runs on its own platform, and Go cross-compiles.
FROM --platform=$BUILDPLATFORM $BUILDER AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETOS TARGETARCH
ARG VERSION=devel
RUN CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH \
    go build -trimpath -ldflags "-s -w -X main.version=$VERSION" -o /out/matchbound ./cmd/matchbound \
    && mkdir /out/data

FROM scratch
LABEL org.opencontainers.image.title="Matchbound" \
      org.opencontainers.image.source="https://github.com/matchbound/matchbound" \
      org.opencontainers.image.licenses="Apache-2.0"
# For Redis and trace collectors behind TLS.
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /out/matchbound /usr/local/bin/matchbound
COPY --from=build --chown=65532:65532 /out/data /data
COPY LICENSE /
USER 65532:65532

# The server writes to /data and nowhere else, so the root can be read-only.
VOLUME /data
ENV PATH=/usr/local/bin \
    MATCHBOUND_DATA_DIR=/data \
    MATCHBOUND_METRICS_LISTEN=:7790
EXPOSE 7700 7790
HEALTHCHECK --interval=10s --timeout=3s --start-period=60s \
    CMD ["matchbound", "health", "--url", "http://127.0.0.1:7790/readyz"]
ENTRYPOINT ["matchbound"]
CMD ["serve", "--ceiling", "128"]
