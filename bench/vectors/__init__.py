"""The harness that `bench.fits` and `bench.constraints` share."""
