name: Test and bundle on the three desktops

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  desktop:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.13"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - name: Install Qt's system libraries
        if: runner.os == 'Linux'
        run: >
          sudo apt-get update && sudo apt-get install -y libegl1 libgl1 libdbus-1-3 libfontconfig1 libxkbcommon-x11-0
          libxcb-cursor0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1 libxcb-render-util0 libxcb-shape0 libxcb-xkb1
      - run: python packaging/launch.py lint
        if: runner.os == 'Linux'
      - run: python packaging/launch.py test
      - run: python packaging/launch.py bundle
      - name: Pack the bundle, keeping its permissions and links
        run: tar -czf sigcross-${{ runner.os }}.tar.gz -C dist .
      - uses: actions/upload-artifact@v4
        if: matrix.python == '3.13'
        with:
          name: sigcross-${{ runner.os }}
          path: sigcross-${{ runner.os }}.tar.gz
