"""The mortality and lapses of a projection: their basis, their improvement and the deaths drawn from them."""
