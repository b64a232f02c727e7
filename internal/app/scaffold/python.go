package scaffold

import (
	"context"
	"os/exec"
	"time"
)

// interpreters are tried in order. A system's packages belong to the system's
// interpreter, which need not be first on the path.
var interpreters = []string{"python3", "python", "/usr/bin/python3"}

func (p *Project) forPython(ctx context.Context) error {
	for _, python := range interpreters {
		if hasModules(ctx, python) {
			return p.replace("run.yaml", "plugin: [python3,", "plugin: ["+python+",")
		}
	}
	p.Warnings = append(p.Warnings, "no Python was found that has NumPy, grpcio and protobuf; "+
		"install them with the first command below, or name another interpreter in run.yaml")
	p.Build = []string{"python3 -m pip install numpy grpcio protobuf"}
	return ctx.Err()
}

func hasModules(ctx context.Context, python string) bool {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	// Python would look for the modules in the current folder first.
	cmd := exec.CommandContext(ctx, python, "-c", "import sys; sys.path = [p for p in sys.path if p]; import numpy, grpc, google.protobuf")
	return cmd.Run() == nil
}
