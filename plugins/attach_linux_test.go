package plugins_test

import (
	"bufio"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/plugins"
	"github.com/trustvar/trustvar/plugins/internal/pluginv1"
)

func listener(command []string, dir string) *exec.Cmd {
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Dir = dir
	cmd.Env = append(append(os.Environ(), "PYTHONPATH="+filepath.Join(testdata, "../python")), testenv.Listening("127.0.0.1:0")...)
	return cmd
}

// listening starts a plugin by hand, and returns it with its address.
func listening(t *testing.T, command []string, dir string) (*exec.Cmd, string) {
	cmd := listener(command, dir)
	output := bufio.NewReader(testkit.Must(cmd.StderrPipe()))
	testkit.Must(0, cmd.Start())
	t.Cleanup(func() { _, _ = cmd.Process.Kill(), cmd.Wait() })
	line, err := output.ReadString('\n')
	address, ok := strings.CutPrefix(strings.TrimSpace(line), "listening on ")
	if !ok {
		t.Fatalf("it said %q (%v)", line, err)
	}
	go func() { _, _ = io.Copy(io.Discard, output) }()
	return cmd, address
}

func attaching(address, dir string) plugins.Config {
	return plugins.Config{Inputs: 5, Outputs: 5, Attach: &plugins.Endpoint{
		Address: address, Certificate: filepath.Join(dir, "host.pem"), Key: filepath.Join(dir, "host.key"), CA: filepath.Join(dir, "ca.pem"),
	}}
}

func inBothLanguages(t *testing.T, test func(t *testing.T, command []string, dir string)) {
	t.Parallel()
	t.Run("go", func(t *testing.T) { t.Parallel(); test(t, as("squares"), testenv.Certificates(t)) })
	t.Run("python", func(t *testing.T) { t.Parallel(); test(t, python(t, "Squares", 0).Command, testenv.Certificates(t)) })
}

func TestAttachOneHostAfterAnother(t *testing.T) {
	inBothLanguages(t, func(t *testing.T, command []string, dir string) {
		plugin, address := listening(t, command, dir)
		config := attaching(address, dir)
		first := start(t, config)
		_, err := plugins.Start(t.Context(), config)
		checkError(t, err, plugins.ErrFailed, "serving another run")
		checkSquares(t, testkit.Must(first.Map()))
		testkit.Must(0, first.Close())

		config.Options = map[string]any{"colour": 1}
		_, err = plugins.Start(t.Context(), config)
		checkError(t, err, plugins.ErrConfig, `unknown option "colour"`)

		config.Options, config.Inputs, config.Outputs = nil, 140_000, 140_000 // more than one chunk
		last := start(t, config)
		got, want := testkit.Must(exercise(t.Context(), testkit.Must(last.Map()), 1)), testkit.Must(exercise(t.Context(), testkit.Must(buildSquares(plugins.Setup{Inputs: 140_000})), 1))
		if right := floats.EqualApprox(got, want, 1e-14); !right || last.SharesMemory() {
			t.Errorf("the answers are right: %v; it shares memory: %v", right, last.SharesMemory())
		}
		testkit.Must(0, plugin.Process.Signal(syscall.SIGINT))
		if err := plugin.Wait(); err != nil {
			t.Errorf("after Ctrl-C: %v", err)
		}
	})
}

func TestAttachAgain(t *testing.T) {
	testenv.Slow(t)
	inBothLanguages(t, func(t *testing.T, command []string, dir string) {
		plugin, address := listening(t, command, dir)
		var target atomic.Value // the address of the plugin that is running
		target.Store(address)
		// The relay drops the host's side only, so the plugin still believes in it.
		relay, hosts := testkit.Must(net.Listen("tcp", "127.0.0.1:0")), make(chan net.Conn, 10)
		defer func() { _ = relay.Close() }()
		go func() {
			for host, err := relay.Accept(); err == nil; host, err = relay.Accept() {
				far := testkit.Must(net.Dial("tcp", target.Load().(string)))
				t.Cleanup(func() { _ = far.Close() })
				hosts <- host
				go func() { _, _ = io.Copy(far, host) }()
				go func() { _, _ = io.Copy(host, far); _ = host.Close() }()
			}
		}()
		config := attaching(relay.Addr().String(), dir)
		config.MaxRestarts = 1
		client := start(t, config)
		j, y := testkit.Must(testkit.Must(client.Map()).Linearize(t.Context(), []float64{1, 2, 3, 4, 5})), make([]float64, 5)
		check := func(restarts int) {
			t.Helper()
			if _, err := j.Apply(t.Context(), y, []float64{0, 1, 0, 0, 0}, best); err != nil || y[0] != 1 || y[1] != 3 || client.Restarts() != restarts {
				t.Fatalf("got %v, %v after %d restarts", y, err, client.Restarts())
			}
		}
		testkit.Must(0, (<-hosts).Close())
		check(1)

		// The next plugin has a port of its own, since another program may take one that is freed.
		_, next := listening(t, command, dir)
		target.Store(next)
		_, _ = plugin.Process.Kill(), plugin.Wait()
		check(2)
	})
}

func TestStrangersAreRefused(t *testing.T) {
	testenv.Slow(t)
	inBothLanguages(t, func(t *testing.T, command []string, dir string) {
		_, address := listening(t, command, dir)
		other, ours := testenv.Certificates(t), x509.NewCertPool()
		ours.AppendCertsFromPEM(testkit.Must(os.ReadFile(filepath.Join(dir, "ca.pem"))))
		showing := func(dir, name string) credentials.TransportCredentials {
			var pair tls.Certificate
			if dir != "" {
				pair = testkit.Must(tls.LoadX509KeyPair(filepath.Join(dir, name+".pem"), filepath.Join(dir, name+".key")))
			}
			show := func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &pair, nil }
			return credentials.NewTLS(&tls.Config{RootCAs: ours, GetClientCertificate: show})
		}
		for name, shown := range map[string]credentials.TransportCredentials{
			"no TLS": insecure.NewCredentials(), "no certificate": showing("", ""), "another CA's": showing(other, "host"),
			"the plugin's own": showing(dir, "plugin"), "the right one": showing(dir, "host"),
		} {
			conn := testkit.Must(grpc.NewClient("passthrough:///"+address, grpc.WithTransportCredentials(shown), grpc.WithNoProxy()))
			stream, err := pluginv1.NewPluginClient(conn).Configure(t.Context(), &pluginv1.ConfigureRequest{Inputs: 1})
			if err == nil {
				_, err = stream.Recv()
			}
			if testkit.Must(0, conn.Close()); (err == nil) != (name == "the right one") {
				t.Errorf("%s: got %v", name, err)
			}
		}

		stranger, doubter := attaching(address, other), attaching(address, dir)
		stranger.Attach.CA, doubter.Attach.CA = doubter.Attach.CA, stranger.Attach.CA
		for _, config := range []plugins.Config{stranger, doubter} {
			_, err := plugins.Start(t.Context(), config)
			checkError(t, err, plugins.ErrFailed, "at "+address, "signed by the other end's CA")
		}
	})
}

func TestNoListeningWithoutTLS(t *testing.T) {
	testenv.Slow(t)
	inBothLanguages(t, func(t *testing.T, command []string, dir string) {
		taken := testkit.Must(net.Listen("tcp", "127.0.0.1:0"))
		defer func() { _ = taken.Close() }()
		for setting, want := range map[string]string{
			"TRUSTVAR_CA=": "only with mutual TLS: set TRUSTVAR_CA", "TRUSTVAR_KEY=absent": "absent", "TRUSTVAR_KEY=host.key": "key",
			"TRUSTVAR_LISTEN=127.0.0.1": "HOST:PORT", "TRUSTVAR_LISTEN=" + taken.Addr().String(): "cannot listen",
		} {
			cmd := listener(command, dir)
			cmd.Env = append(cmd.Env, setting)
			output, err := cmd.CombinedOutput()
			if exit, ok := errors.AsType[*exec.ExitError](err); !ok || exit.ExitCode() != 2 || !strings.Contains(string(output), want) {
				t.Errorf("with %s: got %v and %q", setting, err, output)
			}
		}
	})
}

func TestAttachToNothing(t *testing.T) {
	t.Parallel()
	// A port that is bound but not listening refuses, and nobody else can take it.
	socket := testkit.Must(syscall.Socket(syscall.AF_INET, syscall.SOCK_STREAM|syscall.SOCK_CLOEXEC, 0))
	defer func() { _ = syscall.Close(socket) }()
	testkit.Must(0, syscall.Bind(socket, &syscall.SockaddrInet4{Addr: [4]byte{127, 0, 0, 1}}))
	address := net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: testkit.Must(syscall.Getsockname(socket)).(*syscall.SockaddrInet4).Port}

	config := attaching(address.String(), testenv.Certificates(t))
	_, err := plugins.Start(t.Context(), config)
	checkError(t, err, plugins.ErrFailed, "cannot be reached", "refused")
	config.StartTimeout = 300 * time.Millisecond
	_, err = plugins.Start(t.Context(), config)
	checkError(t, err, plugins.ErrFailed, "not ready within 300ms")
	config.Attach.Key = ""
	_, err = plugins.Start(t.Context(), config)
	checkError(t, err, plugins.ErrConfig, "mutual TLS needs")
}
