"""Serves the class that the first argument names."""

import ctypes
import multiprocessing
import os
import subprocess
import sys
import threading

import numpy as np
import trustvar

libc = ctypes.CDLL(None)


class Squares:
    """f(x)[i] = x[i] x[i+1], from a programmer who has the given habit."""

    def __init__(self, habit="plain"):
        self.habit, self.buffer, self.kept = habit, None, []

    def apply(self, x):
        return self.hand_over(x * np.roll(x, -1), x)

    def tangent(self, x, dx):
        return self.hand_over(dx * np.roll(x, -1) + x * np.roll(dx, -1), x, dx)

    def adjoint(self, x, dy):
        return self.hand_over(np.roll(x, -1) * dy + np.roll(x * dy, 1), x, dy)

    def hand_over(self, y, *inputs):
        assert threading.current_thread() is threading.main_thread()
        match self.habit:
            case "list":
                return y.tolist()
            case "columns":
                return np.asfortranarray(y.reshape(2, -1))
            case "strided":
                return np.repeat(y, 2)[::2]
            case "big-endian":
                return y.astype(">f8")
            case "masked":
                return np.ma.masked_array(y)
            case "float32":
                return y.astype(np.float32)
            case "in place":
                inputs[0][:] = np.nan
                inputs[-1][:] = y[::-1]
                return inputs[-1][::-1]
            case "buffer":
                self.buffer = np.empty_like(y) if self.buffer is None else self.buffer
                self.buffer[:] = y
                return self.buffer
            case "keeps":
                self.kept += [(v[1:], v[1:].copy()) for v in inputs]  # even a view counts
                assert all(np.array_equal(v, copy) for v, copy in self.kept)
            case "keeps and fails" if not self.kept:
                self.habit, self.kept = "keeps", [(v, v.copy()) for v in inputs]
                raise ValueError("once")
            case "children" if not self.kept:
                subprocess.run(["true"], check=True)
                with multiprocessing.get_context("spawn").Pool(1) as pool:
                    self.kept = [pool.apply(np.sum, [y])]
        return y


class Changeable(Squares):
    """Takes up the next of its habits whenever it is applied to infinity."""

    def __init__(self, habits):
        self.habits = iter(habits)

    def apply(self, x):
        if np.isinf(x[0]):
            super().__init__(next(self.habits))
            return x
        return super().apply(x)


class Identity:
    def apply(self, x):
        return x


class Coarse:
    """The identity, which claims half the error that it is allowed."""

    def apply(self, x, omega):
        return trustvar.Inexact(x, omega / 2, estimated=False)

    def tangent(self, x, dx, *, omega=0.0):
        return self.apply(dx, omega)

    adjoint = tangent


class CoarseCovariance:
    apply = Coarse.apply


class Script:
    """Evaluates Python text, at the start and in apply."""

    def __init__(self, apply, start="0", **others):
        self.text, self.others = apply, others
        exec(start)

    def apply(self, x):
        return eval(self.text)


class DrivenAdjoint:
    """As driven in the Go tests."""

    def __init__(self, gain):
        if gain < 0:
            raise trustvar.OptionError("gain must not be negative")
        self.gain, self.buffer = gain, None

    def apply(self, x, step):
        if self.buffer is None:
            self.buffer = np.empty_like(x)
        return np.add(x, self.gain * np.sin(x + step), out=self.buffer)

    def adjoint(self, x, dy, *, omega, step=None):
        return dy * (1 + self.gain * np.cos(x + step))


class Driven(DrivenAdjoint):
    def tangent(self, x, dx, step=0):
        return self.adjoint(x, dx, omega=0, step=step)


class OwnStep:
    """Squares, with other uses for the name."""

    def apply(self, x, step=1):
        return x * np.roll(x, -step)

    def tangent(self, x, step):
        return Squares().tangent(x, step)

    def adjoint(self, x, dy, step=1.0):
        return step * Squares().adjoint(x, dy)


class Costly:
    """Spends its time in BLAS."""

    def apply(self, x):
        a = np.cos(np.outer(x, np.arange(x.size)))
        for _ in range(8):
            a = a @ a / x.size + np.eye(x.size)
        return a[0]


class Types(Squares):
    def __init__(self, **options):
        super().__init__()
        print(options, os.environ.get("OPENBLAS_NUM_THREADS"))


class Half:
    def apply(self, x): ...

    def tangent(self, x, dx): ...


class Pointless(Squares):
    def tangent(self, dx): ...


def divide(x):
    return 1 / 0


def hold_the_lock():
    """Hang in compiled code, so that no other Python thread can run."""
    print("waiting", flush=True)
    ctypes.PyDLL(None).sleep(3600)


def noisy():
    print("early 1|", end="")
    libc.printf(b"from C")
    os.write(1, b"x" * 2**20)
    return Script(apply="[print('x' * 2**20, end=''), libc.printf(b'late'), x][-1]")


def silenced():
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    sys.stdout = None
    return Identity()


if __name__ == "__main__":
    trustvar.serve(eval(sys.argv[1]))
    print("served")
