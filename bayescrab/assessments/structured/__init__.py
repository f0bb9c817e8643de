"""What the catch-survey analysis and the size model share: fleets, their data, and the way from biology to those."""
