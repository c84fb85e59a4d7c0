"""The `pgzoo` command."""
