"""The one route from observations and candidates to a record of posteriors."""
