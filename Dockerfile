# One image holds the operator and the server. The addon is compiled for the platform that is being built, so
# `docker buildx build --platform linux/amd64,linux/arm64 .` gives both.
ARG BUILD_IMAGE=docker.io/library/node:26-bookworm
ARG BASE_IMAGE=docker.io/library/node:26-bookworm-slim

FROM ${BUILD_IMAGE} AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY . .
RUN npm run build \
 && npm prune --omit=dev --ignore-scripts \
 && find node_modules \( -name '*.d.ts' -o -name '*.map' \) -type f -delete \
 && chmod -R a+rX LICENSE package.json dist node_modules \
 && chmod a+x dist/bin/kubesmb.js

FROM ${BASE_IMAGE}
LABEL org.opencontainers.image.title="kubesmb" \
      org.opencontainers.image.description="SMB file shares for Kubernetes" \
      org.opencontainers.image.licenses="Apache-2.0"
# Kerberos. An image without it serves all but domain users.
RUN if command -v apt-get >/dev/null && ! ldconfig -p | grep -q libgssapi_krb5; then \
      apt-get update && apt-get install -y --no-install-recommends libgssapi-krb5-2 && rm -rf /var/lib/apt/lists/*; \
    fi
COPY --from=build /app/node_modules /app/node_modules
COPY --from=build /app/dist /app/dist
COPY --from=build /app/package.json /app/LICENSE /app/
RUN ln -s /app/dist/bin/kubesmb.js /usr/local/bin/kubesmb
ENV NODE_ENV=production
# Numeric, so that the kubelet can tell that it is not root.
USER 1000:1000
EXPOSE 4445 9090
ENTRYPOINT ["kubesmb"]
CMD ["--help"]
