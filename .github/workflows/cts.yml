# The smoke subset of the Khronos conformance tests. The project does not build them: the repository variable CTS_IMAGE
# names a Debian container that has Rust, Python and deqp-vk (on PATH, or named in DEQP_VK).
name: conformance

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  smoke:
    if: vars.CTS_IMAGE != ''
    runs-on: ubuntu-latest
    container: ${{ vars.CTS_IMAGE }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        isa: ["", avx2]
    steps:
      - uses: actions/checkout@v4
      - run: command -v deqp-runner || cargo install --locked deqp-runner
      - run: scripts/packages xvfb xauth
      - run: scripts/cts smoke
        env:
          SCORIA_ISA: ${{ matrix.isa }}

  skipped:
    if: vars.CTS_IMAGE == ''
    runs-on: ubuntu-latest
    steps:
      - run: echo "::warning::The conformance tests were skipped, because the variable CTS_IMAGE is not set."
