# For a tag vX.Y.Z: the image and the chart go to this repository's own registry, and the npm tarball to a release.
name: release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  addon:
    strategy:
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm]
    runs-on: ${{ matrix.runner }}
    # Built against an older C library than the runner's, the addon loads on more systems.
    container: node:26-bookworm
    steps:
      - uses: actions/checkout@v4
      - run: npm ci
      - name: Check that the tag is the package's version
        run: test "$GITHUB_REF_NAME" = "v$(node dist/bin/kubesmb.js --version)"
      - run: npm test -- test/cli test/crds test/scripts
      - uses: actions/upload-artifact@v4
        with:
          name: addon-${{ matrix.runner }}
          path: dist/native/*.node

  publish:
    needs: addon
    runs-on: ubuntu-24.04
    permissions:
      contents: write
      packages: write
    env:
      GH_TOKEN: ${{ github.token }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 26
      - uses: docker/setup-qemu-action@v3
      - uses: docker/setup-buildx-action@v3
      - name: Name the image, and log in to its registry
        run: |
          registry="containers.${GITHUB_SERVER_URL#https://}"
          [ "$GITHUB_SERVER_URL" != https://github.com ] || registry=ghcr.io
          echo "IMAGE=$registry/${GITHUB_REPOSITORY,,}" >>"$GITHUB_ENV"
          echo "VERSION=${GITHUB_REF_NAME#v}" >>"$GITHUB_ENV"
          docker login "$registry" --username "$GITHUB_ACTOR" --password-stdin <<<"$GH_TOKEN"
          helm registry login "$registry" --username "$GITHUB_ACTOR" --password-stdin <<<"$GH_TOKEN"
      - name: Publish the image
        run: >-
          docker buildx build --platform linux/amd64,linux/arm64 --tag "$IMAGE:$VERSION" --push
          --label "org.opencontainers.image.source=$GITHUB_SERVER_URL/$GITHUB_REPOSITORY"
          --label "org.opencontainers.image.version=$VERSION" .
      - name: Publish the chart, with that image as its default
        run: |
          yq --inplace '.image.repository = strenv(IMAGE)' charts/kubesmb/values.yaml
          helm package charts/kubesmb --destination "$RUNNER_TEMP"
          helm push "$RUNNER_TEMP/kubesmb-$VERSION.tgz" "oci://$IMAGE/charts"
      - run: npm ci
      # Newer than the sources, these replace the addon that was just built, and are not built again.
      - uses: actions/download-artifact@v4
        with:
          pattern: addon-*
          merge-multiple: true
          path: dist/native
      - name: Publish the tarball
        run: |
          npm pack
          gh release create "$GITHUB_REF_NAME" "kubesmb-$VERSION.tgz" --generate-notes
