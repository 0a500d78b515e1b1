"""Pictures of the experiments. Importing a module from here needs matplotlib."""
