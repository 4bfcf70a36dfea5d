"""The C library, as the benchmarks call it."""

import ctypes
from collections.abc import Callable
from ctypes import byref, c_int64, c_size_t, c_void_p
from typing import Any

import numpy as np
from numpy.typing import NDArray

FLOAT, DOUBLE = 1, 2


class Matrix(ctypes.Structure):
    _fields_ = (
        ("element_type", ctypes.c_int),
        ("data", c_void_p),
        ("n_rows", c_size_t),
        ("n_columns", c_size_t),
        ("row_stride", ctypes.c_ssize_t),
        ("column_stride", ctypes.c_ssize_t),
    )


def described(x: NDArray[np.float32]) -> Matrix:
    return Matrix(FLOAT, x.ctypes.data, *x.shape, x.shape[1], 1)


def buffer(values: NDArray[Any]) -> tuple[c_void_p, c_size_t]:
    return c_void_p(values.ctypes.data), c_size_t(values.size)


class Library:
    def __init__(self, path: str) -> None:
        self._library = ctypes.CDLL(path)

    def call(self, name: str, *arguments: object) -> None:
        if status := getattr(self._library, f"rmtwhiten_{name}")(*arguments):
            raise RuntimeError(f"{name} gave the status {status}")

    def make(self, name: str, *arguments: object) -> c_void_p:
        handle = c_void_p()
        self.call(name, *arguments, byref(handle))
        return handle

    def free(self, model: c_void_p) -> None:
        self._library.rmtwhiten_model_free(model)

    def fitter(
        self, kind: str, x: NDArray[np.float32], **settings: int | str | NDArray[Any]
    ) -> Callable[[], c_void_p]:
        options = self.make("options_new")
        for name, value in settings.items():
            if isinstance(value, np.ndarray):
                self.call(f"set_{name}", options, *buffer(value))
            elif isinstance(value, str):
                self.call("set_string", options, name.encode(), value.encode())
            else:
                self.call("set_integer", options, name.encode(), c_int64(value))
        return lambda: self.make(f"fit_{kind}", described(x), options, None)
