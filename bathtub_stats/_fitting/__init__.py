"""The fitting engine. It sees a distribution only as a `model.Model`, and names none."""
