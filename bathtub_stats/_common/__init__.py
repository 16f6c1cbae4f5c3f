"""What every layer uses: argument checks, notes and tables, workers, and numerical helpers."""
