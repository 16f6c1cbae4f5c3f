"""What to do when no model is known: rank the models, or average them."""
