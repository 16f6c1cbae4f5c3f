"""Many models, fitted one by one and ranked."""
