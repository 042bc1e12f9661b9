name: Bundles

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  bundle:
    strategy:
      fail-fast: false
      matrix:
        # A Linux bundle needs a system at least as new as the one that built it.
        os: [ubuntu-22.04, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"

      - name: Install the system's libraries
        if: runner.os == 'Linux'
        run: |
          sudo apt-get update
          sudo apt-get install -y --no-install-recommends binutils xvfb xauth fonts-dejavu-core \
            $(grep -oP '\.so\.\d+:\K[\w.-]+' run)
      - name: Install NSIS
        if: runner.os == 'Windows'
        run: choco install nsis --yes --no-progress

      - name: Build
        run: |
          python -m pip install --no-deps -r requirements-dev.txt
          python packaging/package.py

      - name: Install the .deb, and run every command
        if: runner.os == 'Linux'
        run: |
          sudo apt-get install -y ./dist/slewdeck_*.deb
          xvfb-run -a -s "-screen 0 1920x1080x24" python packaging/check_bundle.py /usr/bin/slewdeck

      - name: Unpack the archive, and run every command
        if: runner.os == 'macOS'
        run: |
          tar -xzf dist/*.tar.gz -C "$RUNNER_TEMP"
          python packaging/check_bundle.py "$RUNNER_TEMP/slewdeck/slewdeck"

      - name: Install, run every command, and uninstall
        if: runner.os == 'Windows'
        shell: pwsh
        run: |
          $folder = "$env:LOCALAPPDATA\Programs\Slewdeck"
          Start-Process -Wait (Get-Item dist\*-setup.exe).FullName /S
          python packaging\check_bundle.py "$folder\slewdeck.exe"
          if ($LASTEXITCODE) { throw "a command failed" }
          $window = Start-Process -Wait -PassThru "$folder\slewdeckw.exe" selftest
          if ($window.ExitCode) { throw "selftest failed without a console" }

          $data = New-Item -Force "$env:LOCALAPPDATA\slewdeck\settings.toml"
          Start-Process -Wait "$folder\uninstall.exe" /S
          if (Test-Path "$folder\slewdeck.exe") { throw "uninstalling left the program" }
          if (-not (Test-Path $data)) { throw "uninstalling removed the user's data" }

      - uses: actions/upload-artifact@v4
        with:
          name: slewdeck-${{ runner.os }}
          path: |
            dist/*.deb
            dist/*.tar.gz
            dist/*.zip
            dist/*-setup.exe
          compression-level: 0
          if-no-files-found: error
