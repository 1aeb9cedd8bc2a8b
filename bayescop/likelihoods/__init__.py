"""What each row contributes to a fit, and how much the total score varies."""
