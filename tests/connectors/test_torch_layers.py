"""The kinds of module that real networks hold: shared, of mixed type, in training, attending."""

import copy
import warnings

import cloudpickle
import numpy as np
import pytest
import torch
from torch import nn

from pgzoo.connectors.torch import Input, Parameters

pytestmark = pytest.mark.filterwarnings(
    "ignore::DeprecationWarning", "ignore::torch.jit.TracerWarning"
)
DATA = torch.linspace(-1, 1, 24).reshape(2, 3, 4).sin()


@pytest.fixture(autouse=True)
def _seeded():
    with torch.random.fork_rng():
        torch.manual_seed(0)
        yield


class Calling(nn.Module):
    """Runs `call(self, x)`, which may use the `parts`."""

    def __init__(self, call, **parts):
        super().__init__()
        self.call = call
        for name, part in parts.items():
            setattr(self, name, part)

    def forward(self, x):
        return self.call(self, x)


def loss(model):
    return model(DATA).sin().sum()


def shared_layer():
    layer = nn.Linear(4, 4)
    return nn.Sequential(layer, nn.Tanh(), layer)


def tied_weights():
    net = nn.Sequential(nn.Linear(4, 4), nn.Tanh(), nn.Linear(4, 4))
    net[2].weight = net[0].weight
    return net


def attention(**options):
    layer = nn.MultiheadAttention(4, 2, batch_first=True, **options)
    return Calling(lambda self, x: self.layer(x, x, x)[0], layer=layer)


class Recurrent(nn.Module):
    def __init__(self, dropout=0.0):
        super().__init__()
        self.layer = nn.LSTM(4, 4, 2, batch_first=True, dropout=dropout)

    def forward(self, x):
        return self.layer(x)[0]


def transformer():
    return nn.TransformerEncoder(nn.TransformerEncoderLayer(4, 2, 8, batch_first=True), 2)


def normed():
    return nn.utils.spectral_norm(nn.Linear(4, 4))


@pytest.mark.parametrize(
    "make", [shared_layer, tied_weights, normed, attention, transformer, Recurrent]
)
def test_parameters_agree_with_autograd_and_the_module_is_untouched(make):
    net = make().eval()
    held = [*net.named_parameters(remove_duplicate=False), ("", getattr(net, "weight", None))]
    oracle = Parameters(net, loss, derivatives=True)
    x0 = oracle.x0
    point, direction = x0 + np.float32(0.1), np.cos(np.arange(x0.size, dtype=np.float32))
    value, slope = oracle(point), oracle.derivatives(point, direction[None])[0]
    gradient = oracle.surrogate().gradient(point)
    after = [*net.named_parameters(remove_duplicate=False), ("", getattr(net, "weight", None))]
    assert [id(tensor) for _, tensor in after] == [id(tensor) for _, tensor in held]
    assert np.array_equal(oracle.x0, x0)
    assert torch.backends.mha.get_fastpath_enabled()
    assert torch.backends.cuda.flash_sdp_enabled()
    oracle.load(point)
    parts = torch.autograd.grad(loss(net), list(net.parameters()))
    expected = nn.utils.parameters_to_vector(parts).numpy()
    assert value == pytest.approx(loss(net).item(), abs=1e-4)
    assert slope == pytest.approx(expected @ direction, rel=1e-3, abs=1e-4)
    assert gradient == pytest.approx(expected, rel=1e-3, abs=1e-4)


def test_a_shared_parameter_answers_to_both_names_also_on_a_worker():
    net = shared_layer()
    oracle = Parameters(net, loss, names=["2.bias", "0.bias"], batch_size=2)
    values = cloudpickle.loads(cloudpickle.dumps(oracle)).values(np.ones((2, 4)))
    oracle.load(np.ones(4))
    assert values == pytest.approx([loss(net).item()] * 2)


@pytest.mark.parametrize("make", [attention, transformer, Recurrent])
def test_forward_mode_along_the_input(make):
    net, x = make().eval().requires_grad_(False), DATA[:1].clone().requires_grad_()
    oracle = Input(net, lambda outputs: outputs.sin().sum((1, 2)), derivatives=True)
    slopes = oracle.derivatives(DATA[0].numpy(), np.eye(12).reshape(12, 3, 4))
    expected = torch.autograd.grad(net(x).sin().sum(), x)[0]
    assert slopes == pytest.approx(expected.ravel().numpy(), rel=1e-3, abs=1e-4)


@pytest.mark.parametrize("narrow", [torch.float16, torch.bfloat16, torch.float32])
def test_mixed_types_keep_the_digits_of_the_widest(narrow):
    gain = nn.Parameter(torch.ones(1, dtype=narrow))
    wide = nn.Parameter(torch.tensor([1 / 3], dtype=torch.float64))
    net = Calling(lambda self, x: self.gain * self.wide * x.double(), gain=gain, wide=wide)
    oracle = Parameters(net, lambda model: model(torch.ones(1)), derivatives=True)
    assert oracle(oracle.x0) == 1 / 3
    assert oracle.derivatives(oracle.x0, np.array([[0, 0.1]])).tolist() == [0.1]
    assert Input(net)([0.1]) == 1 / 3 * 0.1
    oracle.load([2, 0.1])
    assert (gain.item(), gain.dtype, wide.item()) == (2, narrow, 0.1)


def test_input_of_mixed_types_is_what_the_first_layer_takes():
    parts = {"last": nn.Linear(4, 1).double(), "first": nn.Linear(4, 4)}
    net = Calling(lambda self, x: self.last(self.first(x).double()), **parts)
    oracle, x = Input(net, derivatives=True), np.ones(4)
    with pytest.raises(RuntimeError, match="shapes"):
        oracle(np.ones(5))
    assert oracle(x) == net(torch.ones(1, 4)).item()
    assert oracle.derivatives(x, np.eye(4)) == pytest.approx(oracle.surrogate().gradient(x))


CHANGEABLE = {
    "lstm": lambda: Recurrent(dropout=0.5),
    "attention": lambda: attention(dropout=0.5),
    "instance norm": lambda: nn.InstanceNorm1d(3, track_running_stats=True),
    "spectral hook": lambda: nn.utils.spectral_norm(nn.Linear(4, 4)),
    "spectral parametrization": lambda: nn.utils.parametrizations.spectral_norm(nn.Linear(4, 4)),
    "rrelu": nn.RReLU,
    "scripted dropout": lambda: torch.jit.script(nn.Sequential(nn.Linear(4, 4), nn.Dropout())),
    "scripted batch norm": lambda: torch.jit.script(nn.Sequential(nn.BatchNorm1d(3))),
    "scripted lstm": lambda: torch.jit.script(Recurrent(dropout=0.5)),
}


def as_input(net):
    return Input(net, lambda outputs: outputs.sum((1, 2)))


@pytest.mark.parametrize("kind", CHANGEABLE)
def test_training_mode_is_refused_and_eval_mode_repeats(kind):
    net = CHANGEABLE[kind]()
    with pytest.raises(ValueError, match=r"training mode.*eval\(\) first"):
        as_input(net)
    with pytest.raises(ValueError, match="training mode"):
        Parameters(nn.Sequential(nn.Linear(4, 4), net), loss)
    oracle, before = as_input(net.eval()), copy.deepcopy(net.state_dict())
    assert oracle(DATA[0]) == oracle(DATA[0])
    assert all(torch.equal(before[name], tensor) for name, tensor in net.state_dict().items())


@pytest.mark.parametrize("make", [nn.Dropout, lambda: nn.BatchNorm1d(3), CHANGEABLE["lstm"]])
def test_a_trace_keeps_the_mode_that_it_was_made_in(make):
    with pytest.raises(ValueError, match="before tracing"):
        as_input(torch.jit.trace(make(), DATA, check_trace=False).eval())
    oracle = as_input(torch.jit.trace(make().eval(), DATA, check_trace=False).train())
    assert oracle(DATA[0]) == oracle(DATA[0])


def test_training_mode_that_changes_nothing_is_accepted():
    plain = [attention(), Recurrent(), nn.InstanceNorm1d(3), torch.jit.script(nn.Linear(4, 4))]
    plain.append(torch.jit.trace(nn.InstanceNorm1d(3), DATA, check_trace=False))
    plain += [nn.LazyLinear(4), nn.LazyBatchNorm1d().eval()]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        oracle = as_input(nn.Sequential(*plain))
        assert oracle(DATA[0]) == oracle(DATA[0])


def test_what_only_a_query_shows_draws_one_warning():
    functional = as_input(Calling(lambda self, x: nn.functional.dropout(x, 0.5, self.training)))
    net = nn.BatchNorm1d(3).eval()
    switched = as_input(net)
    net.train()
    for oracle in (functional, switched):
        with pytest.warns(UserWarning, match="training mode") as caught:
            oracle.values(DATA.numpy()), oracle.values(DATA.numpy())
        assert len(caught) == 1
