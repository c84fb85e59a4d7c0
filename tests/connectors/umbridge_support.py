"""The real UM-Bridge server, on 127.0.0.1."""

import asyncio
import threading
from unittest import mock

import numpy as np
import umbridge
from aiohttp import web


class Bowl(umbridge.Model):
    """The sum of (x - centre)**2, as the last of its outputs."""

    def __init__(self, name, inputs=(3,), outputs=(1,), jacobian=True):
        super().__init__(name)
        self.inputs, self.outputs, self.jacobian = list(inputs), list(outputs), jacobian
        self.calls = []
        self.release = threading.Event()

    def get_input_sizes(self, config):
        return self.inputs

    def get_output_sizes(self, config):
        return self.outputs

    def supports_evaluate(self):
        return True

    def supports_apply_jacobian(self):
        return self.jacobian

    def __call__(self, parameters, config):
        self.calls.append("value")
        if config.get("raise"):
            raise ArithmeticError("diverged")
        if config.get("hang"):
            self.release.wait(60)
        value = np.sum((np.concatenate(parameters) - config.get("centre", 1)) ** 2)
        output = [[-1.0] * size for size in self.outputs]
        output[-1][-1] = float(config.get("answer", value))
        return output

    def apply_jacobian(self, out_wrt, in_wrt, parameters, vec, config):
        self.calls.append("derivative")
        return [-1.0] * (self.outputs[out_wrt] - 1) + [2 * (np.array(parameters[0]) - 1) @ vec]


class Served:
    """umbridge's own application, with a gateway in front that watches and can interfere."""

    def __init__(self, *models):
        self.models = {model.name: model for model in models}
        self.requests, self.interfere = [], None
        # serve_models would listen on every interface, so we take its application and run that.
        with mock.patch.object(web, "run_app") as run_app:
            umbridge.serve_models(list(models), max_workers=2)
        app = run_app.call_args.args[0]
        app.middlewares.append(self.gateway)
        self.loop = asyncio.new_event_loop()
        self.runner = web.AppRunner(app, shutdown_timeout=0.1)
        threading.Thread(target=self.loop.run_forever, daemon=True).start()
        self.run(self.start())

    def run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self.loop).result()

    async def start(self):
        await self.runner.setup()
        await web.TCPSite(self.runner, "127.0.0.1", 0).start()
        self.url = f"http://127.0.0.1:{self.runner.addresses[0][1]}"

    def stop(self):
        self.run(self.runner.cleanup())
        self.loop.call_soon_threadsafe(self.loop.stop)

    @web.middleware
    async def gateway(self, request, handler):
        self.requests.append((request.transport.get_extra_info("peername"), request.headers))
        response = await handler(request)
        return self.interfere(request, response) if self.interfere else response
