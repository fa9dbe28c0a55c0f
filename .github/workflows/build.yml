# Tests on Linux, Windows and macOS, and builds the command and the wheel for each. A tag such as
# v0.1.0 also makes a draft release of those. `.ci/run` checks far more, on Debian.
name: Build

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

env:
  CARGO_INCREMENTAL: 0

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, windows-2022, macos-14]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install stable --profile minimal && rustup default stable
      - run: cargo test --locked --workspace --no-fail-fast

  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          # The oldest runner, since what is built needs its C library or a newer one.
          - { os: ubuntu-22.04, platform: x86_64-linux }
          # With the C runtime inside, the command needs nothing else to be installed.
          - { os: windows-2022, platform: x86_64-windows, flags: -C target-feature=+crt-static }
          - { os: macos-14, platform: aarch64-darwin }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    env:
      NAME: fmu-qss-${{ matrix.platform }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: rustup toolchain install stable --profile minimal && rustup default stable
      - name: Build the command, with nodes, and the C library
        env:
          RUSTFLAGS: ${{ matrix.flags }}
        run: |
          cargo install --locked --path cli --features distributed --root "$NAME" --no-track
          cargo build --locked --release -p fmu-wrap-capi
          mkdir dist "$NAME/lib"
          find target/release -maxdepth 1 -name '*fmuw.*' ! -name '*.d' ! -name '*.pdb' \
            -exec cp {} "$NAME/lib" \;
          cp -r fmu-wrap/capi/include README.md LICENSE-APACHE LICENSE-MIT "$NAME"
          tar -czf "dist/$NAME.tar.gz" "$NAME"
      - name: Build the wheel
        run: |
          python -m pip install build
          python -m build --wheel --outdir dist
      - name: Run both outside the checkout
        run: |
          python -m pip install dist/*.whl
          command="$PWD/$NAME/bin/fmu-qss"
          cd "$RUNNER_TEMP"
          "$command" example heat_cells --output-dir .
          python - <<'END'
          import math, fmu_qss
          # T' = 100 - 2 T from T = 20.
          last = fmu_qss.simulate("heat_cell.fmu", stop_time=1, tolerance=1e-8)["T"][-1]
          assert abs(last - (50 - 30 * math.exp(-2))) < 1e-5, last
          END
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.platform }}
          path: dist

  release:
    if: startsWith(github.ref, 'refs/tags/v')
    needs: [test, build]
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          path: dist
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" dist/* --draft --repo "$GITHUB_REPOSITORY" --notes ""
        env:
          GH_TOKEN: ${{ github.token }}
