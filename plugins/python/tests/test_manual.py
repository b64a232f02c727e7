"""The examples of docs/python.md, in order. Each "# prints" comment must be true."""

import contextlib
import io
import re
from pathlib import Path

from test_support import Case

ROOT = Path(__file__).resolve().parents[3]


class Manual(Case):
    def test_examples(self):
        blocks = re.findall(r"(?ms)^```python\n(.*?)^```", (ROOT / "docs/python.md").read_text())
        self.assertTrue(blocks)
        names = {}
        for block in blocks:
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                exec(block, names)
            for line in re.findall(r"# prints (.*)", block):
                self.assertIn(line, printed.getvalue().splitlines(), block)
