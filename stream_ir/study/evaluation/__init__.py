"""Would a model help on these votes? Three tests, each against the plain mean."""
