#!/bin/sh
# Regenerates plugins/internal/pluginv1 and the Python SDK's descriptor from the
# protocol. Needs protoc and Go.
set -eu
cd "$(dirname "$0")"

# The generators are built on the side, which keeps them out of go.mod.
tools=$(mktemp -d)
trap 'rm -rf "$tools"' EXIT
GOBIN=$tools go install google.golang.org/protobuf/cmd/protoc-gen-go@v1.36.12
GOBIN=$tools go install google.golang.org/grpc/cmd/protoc-gen-go-grpc@v1.6.2

out=paths=source_relative:../internal/pluginv1
PATH=$tools:$PATH protoc --go_out=$out --go-grpc_out=$out \
  --descriptor_set_out=../python/trustvar/protocol.binpb trustvar_plugin_v1.proto
