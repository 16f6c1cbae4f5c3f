"""Systems of parts, whose lives are known or are answers."""
