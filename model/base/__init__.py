"""What every other folder uses: units, errors, files, and the samples of telemetry."""
