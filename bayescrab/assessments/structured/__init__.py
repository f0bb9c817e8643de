"""What the catch-survey analysis and the size model share: fleets, their data, and the graph that fits them."""
