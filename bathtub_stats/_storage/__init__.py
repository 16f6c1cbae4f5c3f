"""Results as records, in JSON files and in pickles."""
