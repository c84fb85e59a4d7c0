"""Watching other processes from a test."""

import time

import psutil


def eventually(condition):
    """Whether `condition` comes to hold. The patience is for a machine under heavy load."""
    deadline = time.monotonic() + 60
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.01)
    return condition()


def sh(script, *words):
    return ["sh", "-c", script, "sh", *words]


def words(path):
    return path.read_text().split() if path.exists() else []


def gone(pid):
    try:
        return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
