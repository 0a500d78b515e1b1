"""The mathematics: what is estimated, how, and a solver for a fixed set of votes."""
