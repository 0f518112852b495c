"""The linear algebra under any one prior: the evidence, the search for the amplitudes, and the posterior."""
