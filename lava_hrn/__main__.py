"""``python -m lava_hrn`` is ``lava-hrn``."""

from lava_hrn.cli import main

if __name__ == "__main__":
    main()
