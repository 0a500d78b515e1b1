"""Simulation, the paper's theory, and the evaluation of models."""
