"""The command line: arguments and output. Each command is one module."""
