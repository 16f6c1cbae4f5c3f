"""What every layer uses: argument checks, text and tables, workers, and private scipy names."""
