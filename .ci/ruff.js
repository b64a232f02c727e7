// Runs ruff's linter and formatter check, as set in ruff.toml, on the files named.
// Debian 12 has no ruff, so this uses the WebAssembly build.
const { execFileSync } = require("node:child_process");
const { readFileSync } = require("node:fs");
const { Workspace, PositionEncoding } = require("@astral-sh/ruff-wasm-nodejs");

const toJSON = "import json, sys, tomllib; json.dump(tomllib.load(open('ruff.toml', 'rb')), sys.stdout)";
const ruff = new Workspace(JSON.parse(execFileSync("/usr/bin/python3", ["-c", toJSON])), PositionEncoding.Utf32);

const files = process.argv.slice(2);
const faults = files.flatMap((file) => {
  const text = readFileSync(file, "utf8");
  const found = ruff.check(text).map((d) => `${file}:${d.start_location.row}:${d.start_location.column}: ${d.code} ${d.message}`);
  return found.length || ruff.format(text) === text ? found : [`${file}: not formatted; run "ruff format"`];
});
console.log([...faults, `ruff: ${faults.length} faults in ${files.length} files`].join("\n"));
process.exitCode = faults.length ? 1 : 0;
