"""What data say of a life: a fit, an average, a regression, groups, modes or a bound."""
