"""Measurements that every engine needs: the pieces of `numerics`, fed by queries."""
