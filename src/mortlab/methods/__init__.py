"""The statistics, one module per method. No files, no plotting, no printing."""
