"""The posterior of a vine: its trees are chosen one by one, and each edge is a pair's average."""
