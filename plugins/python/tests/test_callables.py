"""The caller's functions and objects as models, operators and covariances."""

import contextlib
import io
import threading
import traceback
from pathlib import Path

import numpy as np
import trustvar
from test_support import LINEAR, SELECTION, Case, blue, linear
from trustvar._front import callables, session


class Matrix:
    def __init__(self, a):
        self.a = np.asarray(a)
        self.threads = set()

    def apply(self, x):
        self.threads.add(threading.current_thread())
        return self.a @ x

    def tangent(self, x, dx):
        return self.a @ dx

    def adjoint(self, x, dy):
        return self.a.T @ dy


class Wrong(Matrix):
    def adjoint(self, x, dy):
        return 2 * self.a.T @ dy


class Callables(Case):
    def test_all_the_roles_at_once(self):
        b, m = np.eye(3) + 0.5, np.array([[1, 0.1, 0], [0, 1, 0.1], [0, 0, 0.9]])
        operator = Matrix(SELECTION)
        problem = linear(step=2, operator=operator, covariance=lambda v: 0.04 * v)
        problem["background"]["covariance"] = {
            "python": lambda v, scale: scale * b @ v,
            "options": {"scale": 2},
        }
        problem["model"] = {"python": Matrix, "options": {"a": m}}
        result = trustvar.run(problem, set={"solver.tolerance": 1e-14})
        want = blue(np.array([1, 2, 3]), 2 * b, SELECTION @ m @ m, 0.04 * np.eye(2), np.array([1.4, 2.7]))
        self.assertClose(result.x, want, 1e-6)
        self.assertEqual(operator.threads, {threading.current_thread()})

    def test_a_function_needs_no_derivatives(self):
        def model(x, step):
            return x + step

        problem = linear(step=3, values=[4.4, 5.7], operator=lambda x: x[[0, 2]]) | {"model": model}
        self.assertClose(trustvar.run(problem).x, LINEAR, 1e-6)

    def test_an_option_is_estimated(self):
        model = {"python": lambda x, shift: x + shift, "estimate": {"shift": {"mean": 0, "sigma": 1}}}
        problem = {"background": {"state": [0]}, "model": model, "observations": [{"values": 6, "step": 2}]}
        result = trustvar.run(problem)
        self.assertClose([*result.x, result.parameters["shift"]], [1, 2], 1e-5)
        self.assertEqual(list(result.analysis.coords), [])

    def test_only_the_run_can_connect(self):
        def call(**identity):
            credentials = grpc.ssl_channel_credentials(pem("certificate"), **identity)
            with grpc.secure_channel(keys["attach"], credentials, [("grpc.enable_http_proxy", 0)]) as channel:
                with self.assertRaises(grpc.RpcError) as caught:
                    channel.unary_unary("/none/None")(b"", timeout=60)
                return caught.exception.code()

        def pem(name):
            return Path(keys["tls"][name]).read_bytes()

        own = session.acquire()
        self.addCleanup(own.release)
        served = callables.Callables(own)
        self.addCleanup(served.close)
        keys = served.attach(abs, "model")
        import grpc  # after trustvar has set its options

        self.assertEqual(Path(own.folder).stat().st_mode & 0o077, 0)
        self.assertEqual(call(), grpc.StatusCode.UNAVAILABLE)
        admitted = call(private_key=pem("key"), certificate_chain=pem("certificate"))
        self.assertEqual(admitted, grpc.StatusCode.UNIMPLEMENTED)

    def test_an_exception_comes_back(self):
        class Melted(Exception):
            pass

        class Melting(Matrix):
            def tangent(self, x, dx):
                raise error

        for error in (Melted("too hot"), SystemExit(3)):
            try:
                trustvar.run(linear(operator=Melting(SELECTION)))
            except BaseException as caught:
                self.assertIs(caught, error)
                self.assertEqual(traceback.extract_tb(caught.__traceback__)[-1].name, "tangent")
            else:
                self.fail("nothing was raised")
        self.assertClose(trustvar.run(linear(operator=Matrix(SELECTION))).x, LINEAR)

    def test_faults_name_the_function(self):
        def forgetful(v):
            pass

        cases = [
            (linear(covariance=forgetful), trustvar.RunError, "`forgetful` failed.*returned None"),
            (linear(operator=Wrong(SELECTION)), trustvar.RunError, "adjoint"),
            (linear(operator={"python": Matrix}), trustvar.InputError, '`Matrix`.*needs the option "a"'),
            (linear(step=1) | {"model": lambda x: x * np.nan}, trustvar.InputError, "model: .* returns NaN"),
            (linear(operator={"python": 3}), trustvar.InputError, "operator.python: expected a function"),
            (linear(values=forgetful), trustvar.InputError, "values: a function cannot go here"),
        ]
        for problem, kind, message in cases:
            with self.subTest(message), self.assertRaisesRegex(kind, message):
                trustvar.run(problem)

    def test_a_traceback_goes_straight_to_the_callers_function(self):
        def broken(x):
            return x[99]

        try:
            trustvar.run(linear(operator=broken))
        except IndexError as error:  # assertRaises would drop the traceback
            frames = [frame.name for frame in traceback.extract_tb(error.__traceback__)]
        self.assertEqual(frames[1:], ["run", "conclude", "broken"])

    def test_check(self):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            trustvar.check(linear(operator=Matrix(SELECTION)))
            with self.assertRaisesRegex(trustvar.RunError, "the adjoint test fails"):
                trustvar.check(linear(operator=Wrong(SELECTION)))
        self.assertRegex(printed.getvalue(), r"(?s)adjoint +ok.*No test failed.*adjoint +FAILED")

    def test_a_function_may_itself_run(self):
        inner = []

        def covariance(v):
            if not inner:
                inner.append(trustvar.run(linear()).x)
            return 0.04 * v

        self.assertClose([trustvar.run(linear(covariance=covariance)).x, *inner], [LINEAR] * 2)

    def test_tune(self):
        y = np.random.default_rng(1).normal(0, 3, 200)
        problem = {"background": {"state": 0 * y, "covariance": {"sigma": 1}}}
        problem["observations"] = [{"values": y, "operator": Matrix(np.eye(200)), "covariance": {"sigma": 1}}]
        key = "background.covariance.sigma"
        found = trustvar.tune(problem, vary=key, progress=False)
        self.assertClose(found.tuned[key], np.sqrt(np.mean(y**2) - 1), 1e-2)
        self.assertClose(trustvar.run(problem, set=found.tuned).cost, 100, 2e-2)
        self.assertEqual(list(self.folder.iterdir()), [])
