"""NUTS, on a density that is compiled from its PyTensor graph."""
