"""The biology and the gear: growth, molting, selectivity, mortality, one `step`, and what a fleet would observe."""
