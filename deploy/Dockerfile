# From the top of the repository: docker build -f deploy/Dockerfile -t earshot .
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -o /out/bin/ ./cmd/ingest ./cmd/reconstruct ./cmd/simulator
RUN mkdir -p /out/root/data /out/root/tmp

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /out/bin/ /usr/local/bin/
COPY --from=build --chown=65532:65532 /out/root/ /
USER 65532:65532
WORKDIR /data
EXPOSE 4222 8642
ENTRYPOINT ["/usr/local/bin/ingest"]
CMD ["--help"]
