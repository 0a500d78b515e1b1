import sys

from stream_ir.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
