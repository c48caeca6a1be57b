# The checks, the unit and server tests, and the e2e suite on kind.
name: test

on:
  push:
    branches: ["**"]
  pull_request:

permissions:
  contents: read

concurrency:
  group: test-${{ github.ref }}
  cancel-in-progress: true

jobs:
  checks:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 26
          cache: npm
      - run: npm ci
      - run: npm run check
      - run: npm test

  e2e:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with:
          # The upgrade test builds an earlier commit.
          fetch-depth: 0
      - uses: actions/setup-node@v4
        with:
          node-version: 26
          cache: npm
      - uses: actions/setup-go@v5
        with:
          go-version-file: test/cluster/programs/go.mod
          cache-dependency-path: test/cluster/programs/go.sum
      - name: Build the Helm release that the suite is written for
        run: |
          go build -C test/cluster/programs -o "$RUNNER_TEMP/bin/" helm.sh/helm/v4/cmd/helm
          echo "$RUNNER_TEMP/bin" >>"$GITHUB_PATH"
      - uses: helm/kind-action@v1
        with:
          install_only: true
      - name: Let the tests install Debian's kernel
        run: sudo apt-get update && sudo apt-get install -y debian-archive-keyring
      - run: npm ci
      - run: npm run test:e2e
        env:
          E2E_CLUSTER: kind
