"""Incremental refinement in memory. No I/O."""
