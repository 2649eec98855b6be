import sys

from model_gen.cli import main

sys.exit(main())
