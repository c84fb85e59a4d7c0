"""`python -m pgzoo` is the `pgzoo` command."""

from pgzoo.cli._main import main

if __name__ == "__main__":
    main(prog_name="pgzoo")
