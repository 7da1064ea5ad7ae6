name: Book

on:
  push:
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  check:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, python: "3.13" }
          - { os: windows-latest, python: "3.12" }
          - { os: macos-latest, python: "3.13" }
          - { os: macos-15-intel, python: "3.11" } # has no PyTorch
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - name: Lint, types and the quick tests
        run: python tools/make.py check

  library:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
      - uses: actions/setup-node@v6 # for Biome, which lints the JavaScript
        with:
          node-version: "22"
      - name: Lint, types and all tests of the library
        run: .ci/run test-library

  build:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    env:
      KEYBUDGET_REPOSITORY: ${{ github.server_url }}/${{ github.repository }}
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
      - name: Build the site, and test it
        run: .ci/run test-book
      - name: Add the PDF and the handouts
        run: make pdf
      - uses: actions/upload-artifact@v7
        with:
          name: site
          path: _build/html
          include-hidden-files: true

  # Pages serves the branch gh-pages, and Colab opens the chapters from it.
  publish:
    if: github.ref == 'refs/heads/main' && github.event_name != 'pull_request'
    needs: [library, build]
    runs-on: ubuntu-latest
    concurrency: pages
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v8
        with:
          name: site
          path: site
      - uses: peaceiris/actions-gh-pages@v4.1.0
        with:
          github_token: ${{ secrets.GITHUB_TOKEN }}
          publish_dir: site
          force_orphan: true
