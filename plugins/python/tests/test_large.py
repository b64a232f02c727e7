"""Arrays that are large enough to travel by pipe."""

import ctypes
import os
import signal
from unittest import mock

import numpy as np
import trustvar
from test_support import LINEAR, Case, linear
from trustvar._front import pipes, session

N = 300_001  # several pipefuls, and no whole number of pages
STATE, VALUES = np.random.default_rng(1).normal(size=(2, N))


def problem(state=STATE):
    return {"background": {"state": state}, "observations": [{"values": VALUES}]}


class Large(Case):
    def assertMean(self, result, state=STATE):
        np.testing.assert_allclose(result.x, (state + VALUES) / 2, atol=1e-12)

    def test_no_file_is_written_or_read(self):
        with mock.patch.multiple(np, save=None, load=None):
            result = trustvar.run(problem())
        self.assertMean(result)
        self.assertTrue(result.x.flags.writeable)

    def test_every_layout_gives_the_same(self):
        read_only = STATE.copy()
        read_only.flags.writeable = False
        for state in (read_only, STATE[::-1], STATE.astype(">f8"), STATE.astype("f4")):
            self.assertMean(trustvar.run(problem(state)), state)

    def test_a_matrix(self):
        h = np.random.default_rng(2).normal(size=(3, N))
        for matrix in (h, np.asfortranarray(h)):
            group = {"values": [1, 2, 3], "operator": {"matrix": matrix}}
            x = trustvar.run({"background": {"state": np.zeros(N)}, "observations": [group]}).x
            np.testing.assert_allclose(x, h.T @ np.linalg.solve(h @ h.T + np.eye(3), [1, 2, 3]), atol=1e-9)

    def test_a_system_without_vmsplice_or_pipes(self):
        with mock.patch.object(ctypes, "CDLL", return_value=mock.Mock(vmsplice=lambda *_: -1)):
            self.assertMean(trustvar.run(problem()))
        with mock.patch.object(pipes, "AVAILABLE", False), mock.patch.dict(os.environ, ANOTHER="session"):
            self.assertMean(trustvar.run(problem()))

    def test_a_bad_value_is_named_and_the_next_run_works(self):
        state = STATE.copy()
        state[[5, 7]] = np.nan, np.inf
        with self.assertRaisesRegex(trustvar.InputError, "background.state: the array, index 7: .* infinite"):
            trustvar.run(problem(state))
        self.assertMean(trustvar.run(problem()))

    def test_a_checkpoint_knows_its_array(self):
        trustvar.run(problem(), output="out")
        with self.assertRaisesRegex(trustvar.InputError, "background.state.* has changed"):
            trustvar.run(problem(STATE + 1), output="out", resume=True)

    def test_an_interruption_in_mid_transfer(self):
        def interrupt(*_):
            raise KeyboardInterrupt

        for method in ("send", "receive"):
            with mock.patch.object(pipes.Pipes, method, interrupt), self.assertRaises(KeyboardInterrupt):
                trustvar.run(problem())
            self.assertClose(trustvar.run(linear()).x, LINEAR)

    def test_the_commands_death_in_mid_transfer(self):
        def kill_before(transfer):
            def kill(*arguments):
                for running in session._alive:
                    running._process.send_signal(signal.SIGKILL)
                return transfer(*arguments)

            return mock.patch.object(pipes.Pipes, transfer.__name__, kill)

        for transfer in (pipes.Pipes.send, pipes.Pipes.receive):
            with kill_before(transfer), self.assertRaisesRegex(trustvar.RunError, "signal 9"):
                trustvar.run(problem())
