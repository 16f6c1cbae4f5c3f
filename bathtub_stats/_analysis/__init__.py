"""What engineers ask of a distribution or a sample: ageing, decisions, rankings, estimates."""
