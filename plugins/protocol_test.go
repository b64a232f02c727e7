package plugins_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc"

	"github.com/trustvar/trustvar/internal/numerics/batch"
	"github.com/trustvar/trustvar/internal/numerics/clock"
	"github.com/trustvar/trustvar/internal/numerics/vary"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
	"github.com/trustvar/trustvar/plugins/internal/pluginv1"
)

// foreign is a plugin written from the .proto file alone, as one in another
// language would be: no SDK, no go-plugin, and gRPC's default limits. It gives
// every call the same reply, which its options describe.
type foreign struct {
	pluginv1.UnimplementedPluginServer
	Kind            pluginv1.Kind
	Inputs, Outputs int64
	Result          *pluginv1.Result
	Bytes           int
	Mute, Forced    bool
}

func init() {
	programs["foreign"] = func() {
		socket := filepath.Join(os.Getenv("PLUGIN_UNIX_SOCKET_DIR"), "socket")
		listener := testkit.Must(net.Listen("unix", socket))
		server := grpc.NewServer()
		pluginv1.RegisterPluginServer(server, &foreign{})
		fmt.Printf("1|1|unix|%s|grpc\n", socket)
		testkit.Must(0, server.Serve(listener))
	}
}

func (f *foreign) Configure(request *pluginv1.ConfigureRequest, stream pluginv1.Plugin_ConfigureServer) error {
	options := struct {
		Script *foreign
		Gain   json.Number
	}{Script: f}
	testkit.Must(0, json.Unmarshal([]byte(request.GetOptions()), &options))
	if options.Gain != "" {
		fmt.Println("gain", options.Gain)
	}
	testkit.Must(0, stream.Send(&pluginv1.ConfigureReply{Kind: f.Kind, Inputs: f.Inputs, Outputs: f.Outputs, AcceptsForced: f.Forced}))
	<-stream.Context().Done()
	os.Exit(0)
	return nil
}

func (f *foreign) Call(stream pluginv1.Plugin_CallServer) error {
	for {
		request, err := stream.Recv()
		switch {
		case errors.Is(err, io.EOF) && f.Mute:
			return nil
		case errors.Is(err, io.EOF):
			// 1.5, then zeros.
			data := append([]byte{0, 0, 0, 0, 0, 0, 0xf8, 0x3f}, make([]byte, f.Bytes)...)
			return stream.Send(&pluginv1.CallReply{Result: f.Result, Data: data[:f.Bytes]})
		case err != nil:
			return err
		case len(request.GetData()) > 1<<20:
			return fmt.Errorf("a chunk has %d bytes", len(request.GetData()))
		case request.GetTask() != nil:
			fmt.Println(request.GetTask().GetOperation(), request.GetTask().GetSteps(), request.GetTask().GetForced())
		}
	}
}

func scripted(script foreign, inputs, outputs int) plugins.Config {
	return plugins.Config{Command: as("foreign"), Inputs: inputs, Outputs: outputs, Options: map[string]any{"script": script}}
}

const kindMap = pluginv1.Kind_KIND_MAP

func TestOutputsAreLearnt(t *testing.T) {
	const n = 600_000 // beyond gRPC's 4 MB
	m := testkit.Must(start(t, scripted(foreign{Kind: kindMap, Result: &pluginv1.Result{Length: 3}, Bytes: 24}, n, 0)).Map())
	if outputs, inputs := m.Dims(); outputs != 3 || inputs != n {
		t.Fatalf("the map takes %d values to %d, want %d to 3", inputs, outputs, n)
	}
	y := []float64{math.NaN(), 1, 1}
	if testkit.Must(0, m.Evaluate(t.Context(), y, make([]float64, n))); !slices.Equal(y, []float64{1.5, 0, 0}) {
		t.Errorf("got %v, want [1.5 0 0]", y)
	}
}

func TestWindowIsOneCall(t *testing.T) {
	var calls strings.Builder
	config := scripted(foreign{Kind: kindMap, Result: &pluginv1.Result{Length: 4}, Bytes: 32}, 2, 2)
	config.Output = &calls
	client := start(t, config)
	window := testkit.Must(operators.Trajectory(testkit.Must(client.Map()), []int{3, 20}))
	testkit.Must(0, window.Evaluate(t.Context(), make([]float64, 4), make([]float64, 2)))
	testkit.Must(0, client.Close())
	if want := "OPERATION_APPLY [3 20] false\n"; calls.String() != want {
		t.Errorf("the plugin saw %q, want %q", calls.String(), want)
	}
}

// The foreign plugin knows nothing of batches, or of options that change.
func TestPluginsOfTheFirstReleaseGetOnePointAtATime(t *testing.T) {
	var calls strings.Builder
	config := scripted(foreign{Kind: kindMap, Result: &pluginv1.Result{Length: 1}, Bytes: 8}, 1, 1)
	config.Options["gain"], config.Output = 2.0, &calls
	client := start(t, config)
	points, got := spread(3, 1)
	points[1].Options = vary.Options{"gain": 0.5}
	testkit.Must(0, batch.Evaluate(clock.At(t.Context(), 3), testkit.Must(client.Map()), points))
	testkit.Must(0, client.Close())
	const call = "OPERATION_APPLY [] false\n"
	if want := "gain 2\n" + call + "gain 0.5\n" + call + "gain 2\n" + call; calls.String() != want || !slices.Equal(got, []float64{1.5, 1.5, 1.5}) {
		t.Errorf("got %v; the plugin saw %q, want %q", got, calls.String(), want)
	}
}

func TestHostOfTheFirstReleaseServesAllButForcedModels(t *testing.T) {
	checkSquares(t, testkit.Must(start(t, plugins.WithoutSteps(plugins.Config{Command: as("squares"), Inputs: 6})).Map()))
	m := testkit.Must(start(t, plugins.WithoutSteps(goDriven("plain"))).Map())
	checkError(t, m.Evaluate(t.Context(), make([]float64, 3), make([]float64, 3)), plugins.ErrFailed, "too old")
}

func TestForcedWindowIsOneCallIfOffered(t *testing.T) {
	for offered, want := range map[bool]string{true: "OPERATION_APPLY [3] true\n", false: strings.Repeat("OPERATION_APPLY [] false\n", 3)} {
		var calls strings.Builder
		config := scripted(foreign{Kind: kindMap, Forced: offered, Result: &pluginv1.Result{Length: 2}, Bytes: 16}, 2, 2)
		config.Output = &calls
		client := start(t, config)
		window := testkit.Must(operators.ForcedTrajectory(testkit.Must(client.Map()), []int{3}))
		testkit.Must(0, window.Evaluate(t.Context(), make([]float64, 2), make([]float64, 8)))
		if testkit.Must(0, client.Close()); calls.String() != want {
			t.Errorf("the plugin saw %q, want %q", calls.String(), want)
		}
	}
}

func TestBadReplies(t *testing.T) {
	testenv.Slow(t)
	replying := func(result *pluginv1.Result, bytes int) foreign {
		return foreign{Kind: kindMap, Outputs: 2, Result: result, Bytes: bytes}
	}
	two, three := &pluginv1.Result{Length: 2}, &pluginv1.Result{Length: 3}
	for _, c := range []struct {
		script  foreign
		outputs int
		cause   error
		want    string
	}{
		{foreign{Kind: 99}, 2, plugins.ErrFailed, "unknown kind"},
		{foreign{Kind: kindMap, Outputs: -2}, 2, plugins.ErrFailed, "claims to map 0 values to -2"},
		{foreign{Kind: pluginv1.Kind_KIND_SYMMETRIC, Outputs: 3}, 0, plugins.ErrConfig, "cannot be 3×2"},
		{foreign{Kind: kindMap, Result: three, Bytes: 24}, 2, plugins.ErrConfig, "returns 3 values, but 2 are expected"},
		{foreign{Kind: kindMap, Result: &pluginv1.Result{}}, 0, plugins.ErrFailed, "to zeros"},
		{foreign{Kind: kindMap, Mute: true}, 2, plugins.ErrFailed, "sent no reply"},
		{replying(three, 24), 2, plugins.ErrFailed, "3 values instead of 2"},
		{replying(two, 8), 2, plugins.ErrFailed, "only 1 were sent"},
		{replying(two, 24), 2, plugins.ErrFailed, "more were sent"},
		{replying(two, 15), 2, plugins.ErrFailed, "whole doubles"},
		{replying(&pluginv1.Result{Length: 2, InMemory: true}, 0), 2, plugins.ErrFailed, "was given none"},
		{replying(nil, 16), 2, plugins.ErrFailed, "neither a result nor a failure"},
		{replying(&pluginv1.Result{Length: 2, Omega: -1}, 16), 2, plugins.ErrFailed, "accuracy of -1"},
	} {
		t.Run(c.want, func(t *testing.T) {
			client, err := plugins.Start(t.Context(), scripted(c.script, 2, c.outputs))
			if err == nil {
				err = testkit.Must(client.Map()).Evaluate(t.Context(), make([]float64, 2), make([]float64, 2))
				testkit.Must(0, client.Close())
			}
			checkError(t, err, c.cause, c.want)
		})
	}
}
