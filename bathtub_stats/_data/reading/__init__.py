"""Life data from files as engineers have them."""
