"""Live scores and rater reputations from a stream of votes, by Iterative Refinement."""
