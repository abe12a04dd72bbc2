"""What every layer uses: checks, parameters, seeds, overrides, memory, threads and workers."""
