#!/usr/bin/env python
from indexadmin.cli import main

if __name__ == "__main__":
    main()
