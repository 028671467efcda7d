"""``python -m lti``."""

from lti.cli import main

if __name__ == "__main__":
    main()
