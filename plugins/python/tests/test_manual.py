"""The examples of docs/reference/python.md and the README, in order. Each "# prints" comment must be true."""

import contextlib
import io
import re
from pathlib import Path

from test_support import Case

ROOT = Path(__file__).resolve().parents[3]


class Manual(Case):
    def test_examples(self):
        text = "".join((ROOT / page).read_text() for page in ("README.md", "docs/reference/python.md"))
        blocks = re.findall(r"(?ms)^```python\n(.*?)^```", text)
        self.assertTrue(blocks)
        names = {}
        for block in blocks:
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                exec(block, names)
            for line in re.findall(r"# prints (.*)", block):
                self.assertIn(line, printed.getvalue().splitlines(), block)
