name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  check:
    name: ${{ matrix.step }}
    runs-on: ubuntu-latest
    timeout-minutes: 30
    container:
      image: debian:12
      # The Slurm tests need a host name that resolves to loopback, and an init that reaps ended jobs.
      options: --hostname localhost --init
    strategy:
      fail-fast: false
      matrix:
        step: [docs, test-lowest, coverage, test-slurm]  # coverage runs `make test`.
    steps:
      - uses: actions/checkout@v4
      - run: .ci/run ${{ matrix.step }}
