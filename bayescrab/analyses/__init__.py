"""What a plan team asks for after the base run. Each analysis gives plain data, which the report describes."""
