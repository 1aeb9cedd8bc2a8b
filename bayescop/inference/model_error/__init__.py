"""The allowance for model error: a tail may depart from the families, if its rows allow."""
