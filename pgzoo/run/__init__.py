"""The one driver behind `minimize` and `Optimizer`. Import from `pgzoo`."""
