"""What `auto` believes before it sees the deaths: its terms and their kernels, and the constants that were learned."""
