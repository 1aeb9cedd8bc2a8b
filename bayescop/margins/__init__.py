"""The ways between the data's scale and the unit interval, in both directions."""
