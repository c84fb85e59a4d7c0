"""A UM-Bridge model on this machine, for umbridge_client.py: python umbridge_server.py [PORT]"""

import functools
import sys

import aiohttp.web
import umbridge


class Springs(umbridge.Model):
    """The energy of a chain of springs stretched from 0 to 6, given its five joints."""

    def get_input_sizes(self, config: dict) -> list[int]:
        return [5]

    def get_output_sizes(self, config: dict) -> list[int]:
        return [1]

    def supports_evaluate(self) -> bool:
        return True

    def __call__(self, parameters: list[list[float]], config: dict) -> list[list[float]]:
        joints = [0, *parameters[0], 6]
        return [[sum((joints[i + 1] - joints[i] - 1) ** 2 for i in range(6))]]


# serve_models takes no host, and would listen on every interface.
aiohttp.web.run_app = functools.partial(aiohttp.web.run_app, host="127.0.0.1")
umbridge.serve_models([Springs("springs")], port=int(sys.argv[1]) if sys.argv[1:] else 4242)
