"""Other people's black boxes and engines. Import from `pgzoo` or `pgzoo.connectors.torch`."""

__all__: list[str] = []
