"""The front end in a real Jupyter kernel."""

import html
import json
import os
import sys
from pathlib import Path
from unittest import mock

from jupyter_client import KernelManager
from test_support import LINEAR, Case

PATIENCE = 120  # seconds


class Notebook(Case):
    def setUp(self):
        super().setUp()
        private = ("JUPYTER_PATH", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
        self.enterContext(mock.patch.dict(os.environ, dict.fromkeys(private, str(self.folder))))
        Path("kernels/this").mkdir(parents=True)
        command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        Path("kernels/this/kernel.json").write_text(json.dumps({"argv": command}))
        self.kernel = KernelManager(kernel_name="this", transport="ipc")
        self.kernel.start_kernel()
        self.addCleanup(self.kernel.shutdown_kernel, now=True)
        self.client = self.kernel.client()
        self.client.start_channels()
        self.addCleanup(self.client.stop_channels)
        self.client.wait_for_ready(PATIENCE)

    def cell(self, code):
        """Run a cell, and return its output by kind. Stop is pressed if the cell prints "ready"."""
        shown = {}

        def show(message):
            kind, content = message["msg_type"], message["content"]
            if kind != "stream":
                shown[kind] = content
                return
            shown[content["name"]] = shown.get(content["name"], "") + content["text"]
            if "ready" in content["text"]:
                self.kernel.interrupt_kernel()

        self.client.execute_interactive(code, output_hook=show, timeout=PATIENCE, stop_on_error=False)
        return shown

    def test_a_session_in_a_notebook(self):
        self.cell("import time, trustvar\nfrom test_support import linear")

        shown = self.cell(
            "v = 0.04\n(result := trustvar.run(linear(covariance=lambda x: v * x), progress=True))"
        )
        self.assertIn("cost", shown["stderr"])
        page = html.unescape(shown["execute_result"]["data"]["text/html"])
        self.assertRegex(page, "(?is)^<iframe .*<!doctype html>")
        self.assertIn("Converged", shown["execute_result"]["data"]["text/plain"])

        shown = self.cell("trustvar.run(linear(covariance=lambda x: {}['mine']))")
        self.assertEqual((shown["error"]["ename"], shown["error"]["evalue"]), ("KeyError", "'mine'"))

        shown = self.cell(
            "trustvar.run(linear(covariance=lambda x: (print('ready', flush=True), time.sleep(600))))"
        )
        self.assertEqual(shown["error"]["ename"], "KeyboardInterrupt")

        shown = self.cell("print([result.x.tolist(), trustvar.run(linear()).x.tolist()])")
        self.assertClose(json.loads(shown["stdout"]), [LINEAR, LINEAR])
