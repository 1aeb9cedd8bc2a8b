"""Joe's MM copulas: a common frailty, and a further shock for each pair."""
