"""What a user draws from an estimate: the result, its intervals and its goodness of fit."""
