"""How a unit ages: functions of its hazard, and the hazard's shape."""
