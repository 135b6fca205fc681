name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  all-checks:
    name: Lint, types and all tests
    runs-on: ubuntu-24.04
    # The checks install programs by their Debian names, as root.
    container: python:3.11-bookworm
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - run: .ci/run

  wheels:
    name: Wheels for ${{ matrix.system }}
    runs-on: ${{ matrix.system }}
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-24.04, ubuntu-24.04-arm, windows-2022, macos-15]
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Build both distributions
        run: python -m pip wheel --no-deps --wheel-dir dist . ./packaging/check
      - name: Try the light checker
        run: |
          python -m pip install dist/hntt_hw_check-*.whl
          python tests/systems/smoke.py
      - name: Try the full package
        run: |
          python -m pip uninstall --yes hntt-hw-check
          python -m pip install dist/hntt_hw-*.whl
          python tests/systems/smoke.py
          hntt-hw export video-embedder --out "$RUNNER_TEMP/ip"
      - uses: actions/upload-artifact@v4
        with:
          name: wheels-${{ matrix.system }}
          path: dist
