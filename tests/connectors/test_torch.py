"""PyTorch modules as objectives, checked against autograd."""

import copy
from concurrent.futures import ThreadPoolExecutor

import cloudpickle
import numpy as np
import pytest
import torch
from torch import nn

import pgzoo
from pgzoo.connectors.torch import Input, Parameters

DATA = torch.linspace(-1, 1, 30, dtype=torch.float64).reshape(5, 2, 3)


@pytest.fixture
def net():
    with torch.random.fork_rng():
        torch.manual_seed(0)
        return nn.Sequential(nn.Flatten(), nn.Linear(6, 4), nn.Tanh(), nn.Linear(4, 2)).double()


def distance(outputs):
    return ((outputs - 0.2) ** 2).sum(1)


def training_loss(model):
    return distance(model(DATA)).mean() + 0.01 * model[1].weight.square().sum()


def test_input_values_derivatives_and_gradient(net):
    sizes = []
    net.register_forward_pre_hook(lambda _, inputs: sizes.append(len(inputs[0])))
    oracle = Input(net, distance, derivatives=True, batch_size=2)
    values = oracle.values(DATA.numpy())
    assert sizes == [2, 2, 1]
    x = DATA.clone().requires_grad_()
    losses = distance(net(x))
    gradient = torch.autograd.grad(losses[0], x)[0][0].numpy()
    assert values == pytest.approx(losses.detach().numpy())
    slopes = oracle.derivatives(DATA[0].numpy(), np.eye(6).reshape(6, 2, 3))
    assert slopes == pytest.approx(gradient.ravel())
    with torch.no_grad():
        assert oracle.surrogate().gradient(DATA[0].numpy()) == pytest.approx(gradient)
    assert all(parameter.grad is None for parameter in net.parameters())
    assert Input(net, distance).derivatives is None


@pytest.mark.parametrize("batch_size", [1, 8])
def test_parameters_values_derivatives_and_gradient(net, batch_size):
    oracle = Parameters(net, training_loss, derivatives=True, batch_size=batch_size)
    x0 = oracle.x0
    points = x0 + np.random.default_rng(0).normal(size=(9, x0.size))
    twin, expected = copy.deepcopy(net), []
    for point in points:
        nn.utils.vector_to_parameters(torch.tensor(point), twin.parameters())
        expected.append(training_loss(twin).item())
    parts = torch.autograd.grad(training_loss(twin), list(twin.parameters()))
    gradient = nn.utils.parameters_to_vector(parts).numpy()
    assert oracle.values(points) == pytest.approx(expected)
    assert oracle.derivatives(points[-1], points) == pytest.approx(points @ gradient)
    assert oracle.surrogate().gradient(points[-1]) == pytest.approx(gradient)
    assert cloudpickle.loads(cloudpickle.dumps(oracle))(points[0]) == pytest.approx(expected[0])
    with ThreadPoolExecutor(3) as threads:
        assert list(threads.map(oracle, points)) == pytest.approx(expected)
    assert np.array_equal(oracle.x0, x0)


def test_only_named_parameters_move_and_only_on_load(net):
    before = copy.deepcopy(net.state_dict())
    oracle = Parameters(net, lambda model: training_loss(model).item(), names=["3.bias"])
    result = pgzoo.minimize(oracle, oracle.x0, budget=40, seed=0)
    assert result.fun < training_loss(net).item()
    oracle.load(result.x)
    assert training_loss(net).item() == result.fun
    assert [k for k, v in net.state_dict().items() if not torch.equal(v, before[k])] == ["3.bias"]


def test_float_twin_guides_a_rounded_network(net):
    rounded = copy.deepcopy(net)
    for parameter in rounded.parameters():
        parameter.data = (parameter.data * 64).round() / 64
    box, x0 = Input(rounded, distance), np.zeros((2, 3))
    result = pgzoo.minimize(box, x0, budget=150, prior=Input(net, distance).surrogate(), seed=0)
    assert result.ledger.surrogate > 0
    assert result.x.shape == (2, 3)
    assert result.fun < box(x0) / 100


def test_points_take_the_modules_type_and_are_never_overwritten(net):
    assert Input(net.float(), distance).values(np.zeros((1, 2, 3))).dtype == np.float32
    points = np.ones((2, 3))[:, ::-1]
    assert Input(lambda batch: batch.mul_(2).sum(1)).values(points).tolist() == [6, 6]
    assert (points == 1).all()


def test_mistakes(net):
    with pytest.raises(pgzoo.OracleError, match=r"one number for each of the 5"):
        Input(net, lambda outputs: outputs.mean()).values(DATA.numpy())
    with pytest.raises(ValueError, match=r"eval\(\)"):
        Input(nn.Sequential(net, nn.Dropout()))
    with pytest.raises(ValueError, match=r"'1\.weight'"):
        Parameters(net, training_loss, names=["weight"])
    with pytest.raises(ValueError, match="38 variables, not 2"):
        Parameters(net, training_loss).load([1, 2])
    with pytest.raises(pgzoo.OracleError, match="not differentiable"):
        Input(net, lambda outputs: outputs.argmax(1)).surrogate().gradient(np.zeros((2, 3)))


def test_the_seed_chooses_the_minibatch():
    torch.manual_seed(0)
    module, inputs = torch.nn.Linear(3, 1), torch.randn(500, 3)
    targets = inputs @ torch.tensor([[1.0], [-2.0], [0.5]]) + 0.3 * torch.randn(500, 1)

    def loss(module, seed):
        rows = torch.randint(500, (16,), generator=torch.Generator().manual_seed(seed))
        return torch.mean((module(inputs[rows]) - targets[rows]) ** 2)

    objective = Parameters(module, loss, batch_size=4)
    result = pgzoo.minimize(pgzoo.Stochastic(objective), objective.x0, budget=800, seed=0)
    np.testing.assert_allclose(result.x, [1, -2, 0.5, 0], atol=0.1)
