name: Book

on:
  push:
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    env:
      KEYBUDGET_REPOSITORY: ${{ github.server_url }}/${{ github.repository }}
      PIP_EXTRA_INDEX_URL: https://download.pytorch.org/whl/cpu
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
      - name: Test, and build the site
        run: .ci/run
      - name: Add the PDF and the worksheets
        run: |
          make pdf worksheets
          cp -r _build/keybudget.pdf _build/worksheets _build/html/
      - uses: actions/upload-artifact@v4
        with:
          name: site
          path: _build/html
          include-hidden-files: true

  # Pages serves the branch gh-pages, and Colab opens the chapters from it.
  publish:
    if: github.ref == 'refs/heads/main' && github.event_name != 'pull_request'
    needs: build
    runs-on: ubuntu-latest
    concurrency: pages
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          name: site
          path: site
      - uses: peaceiris/actions-gh-pages@v4
        with:
          github_token: ${{ secrets.GITHUB_TOKEN }}
          publish_dir: site
          force_orphan: true
