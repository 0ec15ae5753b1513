# --build-arg KERBEROS=1 adds Kerberos, and the libraries and kinit that it needs.
ARG KERBEROS=

FROM rust:1.95-trixie AS build
ARG KERBEROS
RUN [ -z "$KERBEROS" ] || { apt-get update && apt-get install --yes libsasl2-dev; }
WORKDIR /source
COPY . .
RUN --mount=type=cache,target=/usr/local/cargo/registry \
    --mount=type=cache,target=/source/target \
    cargo install --locked --path . --root /built ${KERBEROS:+--features kerberos} \
    && strip /built/bin/ealp

# librdkafka, OpenSSL and the codecs are in the binary. It needs only libc and the public CAs.
FROM debian:trixie-slim
ARG KERBEROS
RUN [ -z "$KERBEROS" ] || { apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends \
        libsasl2-2 libsasl2-modules-gssapi-mit krb5-user \
    && rm -r /var/lib/apt/lists/*; }
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /built/bin/ealp /usr/local/bin/
# For the index of `ealp desk`. A new volume that is mounted here takes this owner.
RUN install -d -o 65532 -g 65532 /var/lib/ealp
# A number, so that Kubernetes can tell that it is not root.
USER 65532:65532
# The default, loopback, cannot be reached from outside a container.
ENV EALP_HTTP__LISTEN=0.0.0.0:9464
EXPOSE 9464
ENTRYPOINT ["ealp"]
CMD ["run"]
