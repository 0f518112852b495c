"""Interest rates: the models of the long yield, the rest of the curve, and the paths drawn from them."""
