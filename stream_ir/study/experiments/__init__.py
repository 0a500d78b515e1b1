"""The simulations of the paper, run on the batch solver, each beside its prediction."""
