"""`python -m benchmarks` measures everything. Options are passed to the engine's part, such as --peer-python."""

import sys

from benchmarks import application, engine

engine.main(sys.argv[1:])
application.main()
