"""Arrays, special functions, quadrature and parameter ranges: nothing here knows a copula."""
