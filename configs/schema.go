package configs

import _ "embed"

//go:embed trustvar.schema.json
var schema string

// Schema returns the JSON Schema (draft 7) of a run file, for editors. It knows
// every key and its form, but not which keys conflict or need each other.
func Schema() []byte { return []byte(schema) }
