"""The machine: threads, compiled kernels, caches, files."""
